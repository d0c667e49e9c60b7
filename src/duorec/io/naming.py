"""The name that a file gives to the family in it."""

import re
from collections import Counter
from collections.abc import Sequence

Parts = tuple[str, ...]
_GENERIC = re.compile(
    r"(?:(?:true|best|starting|raxml|iqtree|fasttree|ml)[_.-]?)?(?:genes?|(?:gene[_.-]?)?trees?)", re.IGNORECASE
)
_SUFFIXES = re.compile(
    r"(?:\.(?:gz|bz2|xz|txt|nwk|newick|nw|nh|nhx|tre|tree|trees|treefile|contree|nex|nexus|nxs|xml|phyloxml|emf|raxml"
    r"|support|bestTree|fasttree|ph|phb|dnd|con|ntg"
    r"|fa|fas|fasta|faa|fna|ffn|afa|mfa|msa|aln|clw|clustal|phy|phylip|sto|stk|sth|stockholm|ufboot|treelist|boottrees|bootstraps))+$",
    re.IGNORECASE,
)


def file_stem(file_name: str) -> str:
    """The name without the endings of trees and alignments. Other dots may be part of a family's name."""
    return _SUFFIXES.sub("", file_name) or file_name


def folder_names(files: Sequence[Parts]) -> dict[Parts, str]:
    """Where each family has a folder, that names it: its files' own names say nothing, or recur in other folders."""
    inner = [parts for parts in files if len(parts) > 1]
    uses, alike = Counter(parts[-1] for parts in inner), Counter(_kind(parts) for parts in inner)
    return {
        parts: parts[-2]
        for parts in inner
        if _GENERIC.fullmatch(file_stem(parts[-1])) or (uses[parts[-1]] > 1 and alike[_kind(parts)] == 1)
    }


def _kind(parts: Parts) -> Parts:
    return (*parts[:-1], parts[-1].rpartition(".")[2])
