"""Decodes files of recorded shots, a piece at a time."""
