"""Tell a family's final tree from the other files that a tree builder leaves beside it."""

import re
from collections.abc import Sequence
from typing import Literal

from .naming import Parts, file_stem

Wanted = Literal["tree", "sample", "sequences"]
"""What is to be read from each run of a tree builder: its final tree, its sample of trees, or its alignment."""


def _patterns(*forms: str) -> list[re.Pattern[str]]:
    """In each form, "{}" stands for the name of the run."""
    return [re.compile(form.replace("{}", "(.+?)") + r"(?:\.(?:gz|bz2|xz))?") for form in forms]


# The files of RAxML-NG, RAxML 8, IQ-TREE, PhyML and MrBayes. Of a run's trees, the earliest in this list is taken.
_TREES = _patterns(
    r"{}\.raxml\.support(?:FBP)?",
    r"{}\.raxml\.supportTBE",
    r"RAxML_bipartitions\.{}",
    r"{}\.treefile",
    r"{}\.raxml\.bestTree",
    r"RAxML_bestTree\.{}",
    r"{}_phyml_tree(?:\.txt)?",
    r"{}\.(?:contree|con\.tre)",
    r"RAxML_result\.{}(?:\.RUN\.\d+)?",
    r"{}\.(?:bionj|parstree|raxml\.startTree)",
)
_SAMPLES = _patterns(
    r"{}\.(?:ufboot|boottrees|raxml\.bootstraps)",
    r"RAxML_bootstrap\.{}",
    r"{}_phyml_boot_trees(?:\.txt)?",
    r"{}(?:\.run\d+)?\.t",
)
_OTHER_FILES = _patterns(
    r"{}\.raxml\.[\w.]+",
    r"RAxML_\w+\.{}(?:\.RUN\.\d+)?",
    r"{}_phyml_\w+(?:\.txt)?",
    r"{}\.(?:iqtree|log|mldist|ckp|model|treels|sitelh|rate|state|reduced|best_scheme|splits)(?:\.nex)?",
    r"{}\.(?:uniqueseq\.phy|varsites\.phy|best_model\.nex)",
    r"{}(?:\.run\d+)?\.(?:p|mcmc|ckp~?|parts|trprobs|[ltvp]stat)",
)
_SEQUENCE_ENDING = re.compile(r"\.(?:fa|fas|fasta|faa|fna|afa|mfa|msa|aln|phy|phylip)(?:\.gz)?$")


def _rank_and_run(file_name: str, patterns: list[re.Pattern[str]]) -> tuple[int, str] | None:
    for rank, pattern in enumerate(patterns):
        if match := pattern.fullmatch(file_name):
            return rank, match[1]
    return None


def side_files(files: Sequence[Parts], wanted: Wanted) -> set[Parts]:
    """The files that belong to a run of a tree builder, but are not what is wanted of it.

    A run is known by its trees. So a file such as "notes.log" is no side file unless a tree is named after it.
    """
    of_trees = [*_SAMPLES, *_TREES] if wanted == "sample" else [*_TREES, *_SAMPLES]
    patterns = [*of_trees, *_OTHER_FILES]
    ranked_files: dict[Parts, list[tuple[int, Parts]]] = {}
    other_files = []
    for path in files:
        if found := _rank_and_run(path[-1], patterns):
            rank, run = found
            ranked_files.setdefault((*path[:-1], run), []).append((rank, path))
        else:
            other_files.append(path)

    left_out: set[Parts] = set()
    runs: set[Parts] = set()
    for run_path, ranked in ranked_files.items():
        best_rank, best_file = min(ranked)
        if best_rank < len(of_trees):
            runs.add(run_path)
            left_out.update(path for _, path in ranked if path != best_file or wanted == "sequences")
    if wanted != "sequences":
        left_out.update(path for path in other_files if _is_alignment_of_a_run(path, runs))
    return left_out


def _is_alignment_of_a_run(path: Parts, runs: set[Parts]) -> bool:
    """A run is named after its alignment's file, with or without the ending."""
    *folder, name = path
    return path in runs or (bool(_SEQUENCE_ENDING.search(name)) and (*folder, file_stem(name)) in runs)
