"""The baseline of guessing: every source of random valid answers, and their figures."""
