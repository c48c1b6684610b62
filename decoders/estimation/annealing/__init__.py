"""The stage that finds failures of any kind, by following them down from a raised noise."""
