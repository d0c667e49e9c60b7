"""The compiled parts of method `search`."""
