"""A large model to many small ones, and back."""
