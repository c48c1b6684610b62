"""Searches for the order and the layers of a CSS code's gates."""
