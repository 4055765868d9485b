"""A Plan to gates."""
