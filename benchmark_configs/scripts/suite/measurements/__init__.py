"""Functions that take plain settings, measure one thing, and return raw counts and times."""
