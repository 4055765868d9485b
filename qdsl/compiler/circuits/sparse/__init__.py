"""The router for sparse commuting layers."""
