"""What the gene trees say of the species tree: its shape, its lengths and its root. docs/species-tree.md has the rules.

Nothing here needs a species tree to start from. Trees of species are `children` arrays, as the package `kernels`
describes them, whose leaves are the species by number.
"""
