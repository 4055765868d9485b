"""The former name of this neighbourhood."""

from qdsl.search.general.neighbourhood import GeneralNeighbourhood

GeneralDecomposer = GeneralNeighbourhood
