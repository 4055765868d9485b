"""Decomposing any model: each qubit of a small model decides whether one move is made."""
