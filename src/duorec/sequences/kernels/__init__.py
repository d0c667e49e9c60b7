"""The compiled parts of the likelihood of an alignment."""
