"""The integer codes that kernels and the rest of the package share. Importing this module does not import numba."""

# The event at a node of a reconciled tree.
SPECIATION = 0  # A leaf counts as a speciation too.
DUPLICATION = 1
TRANSFER = 2
COALESCENCE = 3  # A deep coalescence, that is, incomplete lineage sorting.
CREATION = 4  # The origin of an isoform, which only protein trees have.
EVENT_NAMES = ("speciation", "duplication", "transfer", "coalescence", "creation")

# The kind of a duplication, by where its copies lie.
UNKNOWN_KIND = 0
TANDEM = 1  # The copies lie side by side.
BLOCK = 2  # The copies have duplicated neighbours too.
DISPERSED = 3
KIND_NAMES = ("unknown", "tandem", "block", "dispersed")

# The bits of a branch's flags.
NEW = 1  # The input tree lacks the branch's split.
ESTIMATED = 2  # The branch's length is an estimate, and not the input's.

# The entries of a double cost's weights (M3). A weight is 1 if the cost counts that kind of event, and otherwise 0.
CREATIONS = 0
PROTEIN_LOSSES = 1
DUPLICATIONS = 2
GENE_LOSSES = 3

# How a gene of an ancestral species came to be there.
INHERITED = 0  # From a gene of the parent species.
COPIED = 1  # By a duplication on the species' branch.
GAINED = 2  # As the first gene of its family.
RECEIVED = 3  # By a transfer.
