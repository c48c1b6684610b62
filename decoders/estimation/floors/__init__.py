"""The stage that finds the failures of very few faults, however rare those are."""
