"""Counts to solutions and figures."""
