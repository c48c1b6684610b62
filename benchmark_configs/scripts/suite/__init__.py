"""The measurements behind the manual. `measure.py` runs them, and `publish.py` shows them."""
