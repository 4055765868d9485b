"""The former names of `neighbourhood.py`."""

from qdsl.search.neighbourhood import BuiltSearch, NotDecomposable, Proposal, Search, Values
from qdsl.search.neighbourhood import Neighbourhood as Decomposer

__all__ = ["BuiltSearch", "Decomposer", "NotDecomposable", "Proposal", "Search", "Values"]
