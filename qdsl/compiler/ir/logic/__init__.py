"""Reversible logic and arithmetic, which cost layers, initial states and mixers share."""
