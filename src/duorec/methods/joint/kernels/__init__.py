"""The compiled parts of method `joint`."""
