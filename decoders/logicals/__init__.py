"""Finds light logical operators: sets of errors that flip an observable and fire no detector."""
