"""The initial states of registers: one file for each kind."""
