"""The former name of this neighbourhood."""

from qdsl.search.deliveries.neighbourhood import DeliveryNeighbourhood

DeliveryDecomposer = DeliveryNeighbourhood
