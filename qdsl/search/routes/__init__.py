"""A large route: clustering gives a first one, and small models reorder its segments."""
