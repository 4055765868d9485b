"""A large route to many small models, and back."""
