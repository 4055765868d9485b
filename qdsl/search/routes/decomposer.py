"""The former name of this neighbourhood."""

from qdsl.search.routes.neighbourhood import TourNeighbourhood

RouteDecomposer = TourNeighbourhood
