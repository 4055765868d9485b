"""Simulators of the searches' subproblems: circuits so small and so many that the cost of a call matters."""
