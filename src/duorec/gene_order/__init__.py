"""What the order of the genes on their chromosomes says of a family. docs/gene-order.md explains it to users.

`order` lays out all genes of a data set, and finds the loci of one family. `check` holds a gene tree against them.
"""
