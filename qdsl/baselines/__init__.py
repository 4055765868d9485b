"""Random valid answers in bulk, for the baseline of guessing."""
