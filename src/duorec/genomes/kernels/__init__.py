"""Compiled loops over reconciled trees, and over the table of ancestral genes that `trace_genes` gives.

That table has a row for each gene of each species, living or ancestral, and a gene comes after its parent.
"""
