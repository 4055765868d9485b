"""Losses, and the search for angles."""
