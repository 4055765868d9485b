"""Reversible passes: a model as it was written to a simpler one, with the way back."""
