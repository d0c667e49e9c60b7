"""The compiled loops of gene order."""
