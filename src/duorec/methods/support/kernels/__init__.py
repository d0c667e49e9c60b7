"""The compiled parts of method `support`."""
