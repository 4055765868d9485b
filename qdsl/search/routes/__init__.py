"""A large route: clustering gives a first one, and subproblems reorder its segments."""
