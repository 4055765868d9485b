"""The mixers: one file for each, and a line in `table`."""
