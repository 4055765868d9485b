"""Arguments in, text out."""

from qdsl.cli.app import main

__all__ = ["main"]
