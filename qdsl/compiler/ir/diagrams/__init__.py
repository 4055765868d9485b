"""The assignments that keep some rules: as a decision diagram, or one variable after another."""
