"""The compiled parts of the inference of the species tree."""
