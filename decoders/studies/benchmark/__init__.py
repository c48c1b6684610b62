"""Regression benchmarks: accuracy and counted work on fixed shots, against a baseline."""
