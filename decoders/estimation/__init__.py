"""Rates too low to sample. `descent.py` joins the stages, each of which has a folder."""
