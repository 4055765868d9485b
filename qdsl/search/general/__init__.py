"""Decomposing any model: each qubit of a subproblem decides whether one move is made."""
