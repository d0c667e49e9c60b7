"""The name that a file, or its folder, gives to the family in it."""

import re
from collections import Counter
from collections.abc import Sequence

Parts = tuple[str, ...]
"""A path within an input, folder by folder."""
# Names such as "raxmlGeneTree" or "best_tree" say nothing of the family.
_GENERIC_NAME = re.compile(
    r"(?:(?:true|best|starting|raxml|iqtree|fasttree|ml)[_.-]?)?(?:genes?|(?:gene[_.-]?)?trees?)", re.IGNORECASE
)
_KNOWN_ENDINGS = re.compile(
    r"(?:\.(?:gz|bz2|xz|txt|nwk|newick|nw|nh|nhx|tre|tree|trees|treefile|contree|nex|nexus|nxs|xml|phyloxml|emf|raxml"
    r"|support|support[A-Z]{3}|bestTree|fasttree|ph|phb|dnd|con|ntg|ufboot|treelist|boottrees|bootstraps"
    r"|fa|fas|fasta|faa|fna|ffn|afa|mfa|msa|aln|clw|clustal|phy|phylip|sto|stk|sth|stockholm))+$",
    re.IGNORECASE,
)
# What RAxML 8 puts before the name of a run, and PhyML after it.
_BUILDER_AFFIXES = re.compile(r"^RAxML_(?:bipartitions|bestTree|result|bootstrap)\.|_phyml_(?:tree|boot_trees)")


def file_stem(file_name: str) -> str:
    """The name without the endings that trees and alignments have. Any other dot may be part of a family's name."""
    return _KNOWN_ENDINGS.sub("", _BUILDER_AFFIXES.sub("", file_name)) or file_name


def folder_names(files: Sequence[Parts]) -> dict[Parts, str]:
    """The files whose family is named by their folder, each with the name of that folder.

    These are the files whose own name is generic, and those whose name recurs in other folders and that are the only
    file of their kind in their folder.
    """
    in_folders = [parts for parts in files if len(parts) > 1]
    uses_of_name = Counter(parts[-1] for parts in in_folders)
    files_of_kind = Counter(map(_folder_and_ending, in_folders))

    def is_named_by_folder(parts: Parts) -> bool:
        if _GENERIC_NAME.fullmatch(file_stem(parts[-1])):
            return True
        return uses_of_name[parts[-1]] > 1 and files_of_kind[_folder_and_ending(parts)] == 1

    return {parts: parts[-2] for parts in in_folders if is_named_by_folder(parts)}


def _folder_and_ending(parts: Parts) -> Parts:
    return (*parts[:-1], parts[-1].rpartition(".")[2])
