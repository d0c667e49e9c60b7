"""The integer codes that kernels and the rest of the package share. Loading this does not load numba."""

# What happens at a node. A leaf counts as a speciation, and only protein trees have creations.
SPECIATION, DUPLICATION, TRANSFER, COALESCENCE, CREATION = range(5)
EVENT_NAMES = ("speciation", "duplication", "transfer", "coalescence", "creation")
# Bits of a branch's flags: the input lacks its split; its length is an estimate.
NEW, ESTIMATED = 1, 2
# Entries of a double cost's weights, which are 1 for what it counts and else 0.
CREATIONS, PROTEIN_LOSSES, DUPLICATIONS, GENE_LOSSES = range(4)
# How a gene of an ancestral species came to be there.
INHERITED, COPIED, GAINED, RECEIVED = range(4)
