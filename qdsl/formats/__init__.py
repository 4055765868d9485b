"""Users' files to values."""

from qdsl.formats.data import read_data

__all__ = ["read_data"]
