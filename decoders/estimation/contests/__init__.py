"""The stage that finds the failures on about half of a light logical operator."""
