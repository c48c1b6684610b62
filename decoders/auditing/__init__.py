"""Counts the failures that are the fault of a decoder's search, and not of the code."""
