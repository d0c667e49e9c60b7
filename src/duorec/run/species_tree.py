"""The species tree within a run: inferring it or testing the given one, and telling the user what was found."""

import logging
from collections import Counter
from collections.abc import Sequence

from ..errors import DuorecError, brief, counted, listing
from ..io.newick import parse_tree
from ..kernels.compiler import Array
from ..kernels.rooting import reroot
from ..placement.outgroup import outgroup_branch
from ..placement.species_tree import GivenSpeciesTree
from ..species_inference.clades import masks
from ..species_inference.evidence import SpeciesEvidence
from ..species_inference.gene_trees import GeneTree
from ..species_inference.given_tree import Assessment, assess
from ..species_inference.quartets import CONFIRMED
from ..store import layout
from ..values.species import SpeciesTree
from ..values.species_findings import CONTRADICTED, UNDECIDED, UNEQUAL, BranchTest, RootCandidate, SpeciesFindings
from .gene_trees import ReadTree

log = logging.getLogger("duorec")
# A tree of fewer species has no inner branch.
_QUARTET = 4
_FAULTS_TOLD = 5
_ROOTS_TOLD = 3
_BRANCHES_TOLD = 3
_SPECIES_TOLD = 3


def evidence_of(read_trees: Sequence[ReadTree], species: list[str]) -> SpeciesEvidence:
    return SpeciesEvidence(sorted((read.tree for read in read_trees if read.tree), key=GeneTree.digest), species)


def as_given_tree(newick: str) -> GivenSpeciesTree:
    return GivenSpeciesTree(parse_tree(newick.encode()), "the inferred species tree")


def _first_faults(read_trees: Sequence[ReadTree]) -> str:
    faults = [f"\n  {brief(read.family)}: {read.fault}" for read in read_trees if read.fault]
    return "".join(faults[:_FAULTS_TOLD])


def warn_of_unread(read_trees: Sequence[ReadTree]) -> None:
    if count := sum(bool(read.fault) for read in read_trees):
        log.warning("Skipped %s of %s families:%s", f"{count:,}", f"{len(read_trees):,}", _first_faults(read_trees))


def check_evidence(evidence: SpeciesEvidence, read_trees: Sequence[ReadTree], origin: str) -> None:
    """Stop if no species tree can be inferred, and warn of the species that cannot be placed."""
    if not any(len(tree.species) > 1 for tree in evidence.trees):
        faults = _first_faults(read_trees)
        raise DuorecError(
            f"{origin}: no usable family has two species, so no species tree can be inferred."
            f" The species found are: {listing(evidence.names) or 'none'}."
            f" If some are missing, give a 'species_map'.{faults}"
        )
    log.info(
        "The species tree rests on %s in %d species: %s.",
        counted(len(evidence.trees), "gene tree"),
        len(evidence.names),
        listing(evidence.names, 10),
    )
    least = min(_QUARTET, len(evidence.names))
    placed = Counter(
        number for tree in evidence.trees if len(tree.species) >= least for number in tree.species.tolist()
    )
    if unplaced := [name for number, name in enumerate(evidence.names) if not placed[number]]:
        log.warning(
            "No usable family has %s together with %d other species, so its place in the species tree is arbitrary.",
            listing(unplaced),
            least - 1,
        )


def describe_tree(evidence: SpeciesEvidence, children: Array, outgroup: set[str], has_root: bool) -> SpeciesFindings:
    """Root a tree unless it `has_root`, and give it supports and lengths."""
    if outgroup:
        if absent := sorted(outgroup.difference(evidence.names)):
            raise DuorecError(f"Setting 'outgroup': no family has a gene of {listing(absent)}.")
        node, warning = outgroup_branch(masks(children), evidence.names, outgroup)
        children = reroot(children, node)
        if warning:
            log.warning("%s", warning)
    elif not has_root:
        children = evidence.at_likeliest_root(children)
    ranking = evidence.rank_roots(children)
    newick = evidence.newick(children)
    node_names = as_given_tree(newick).build(None, "keep").names
    findings = SpeciesFindings(
        branches=list(evidence.branch_tests(children, dict(zip(masks(children), node_names, strict=True))).values()),
        roots=evidence.root_candidates(children, ranking),
        inferred=newick,
    )
    if not (outgroup or has_root) and len(evidence.names) > 2:
        _announce_root(findings.roots, ranking.is_strong)
    elif ranking.rejects(children[-1, 0]):
        better = _group(findings.roots[0].outgroup.split(","))
        log.warning("The gene trees contradict the root of the species tree. They put it beside %s.", better)
    _announce_missing_lengths(evidence)
    if undecided := [test.branch for test in findings.branches if test.verdict == UNDECIDED]:
        log.info("These branches are undecided, with a support under %g: %s.", CONFIRMED, listing(undecided))
    if rejected := [test.branch for test in findings.branches if test.verdict == CONTRADICTED]:
        log.warning("The gene trees contradict the species tree at the branch %s.", listing(rejected))
    _warn_of_hybridisation(findings.branches)
    return findings


def _announce_missing_lengths(evidence: SpeciesEvidence) -> None:
    paths = evidence.path_lengths
    if not paths:
        log.info("No gene tree has usable branch lengths, so the species tree has none.")
    elif unmeasured := [name for name, row in zip(evidence.names, paths.families, strict=True) if not row.any()]:
        log.warning(
            "No gene tree with branch lengths has an ortholog in %s,"
            " so the lengths of the species tree mean nothing there.",
            listing(unmeasured),
        )


def _announce_root(roots: list[RootCandidate], is_strong: bool) -> None:
    def told(root: RootCandidate) -> str:
        return f"beside {_group(root.outgroup.split(','))} (probability {min(root.probability, 0.99):.2f})"

    used = next(root for root in roots if root.used)
    if is_strong:
        log.info("No outgroup was given. The evidence is strong for a root %s.", told(used))
        return
    others = [root for root in roots if root is not used]
    rivals = (
        f" It may also lie {', or '.join(map(told, others[:_ROOTS_TOLD]))}. In all, {len(roots)} roots are plausible."
    )
    log.warning(
        "The root of the species tree is a guess: it was put %s.%s Set 'outgroup' if you know the root.",
        told(used),
        rivals if others else "",
    )


def check_given_tree(species: SpeciesTree, evidence: SpeciesEvidence) -> SpeciesFindings:
    """Warn if the families contradict the tree or its root."""
    if len(evidence.names) < 3 or not evidence.trees:
        return SpeciesFindings()
    assessment = assess(species, evidence)
    if assessment.findings.suggested:
        log.warning("%s", _contradiction_in_words(assessment))
    else:
        _warn_of_hybridisation(assessment.findings.branches)  # A misplaced species makes the rivals unequal too.
    return assessment.findings


def _group(species: list[str]) -> str:
    return listing(species, 1) if len(species) == 1 else f"the clade of {listing(species, _SPECIES_TOLD)}"


def _rival_in_words(test: BranchTest) -> str:
    mate = test.first if test.first_with_sister >= test.second_with_sister else test.second
    return f"{listing([mate])} with {listing([test.sister])}"


def _contradiction_in_words(assessment: Assessment) -> str:
    findings = assessment.findings
    sentences = ["The gene trees contradict the species tree."]
    sentences += [
        f"They put {_group(move.moved)} beside {_group(move.new_sister)}, and not beside {_group(move.old_sister)}."
        for move in assessment.moves
    ]
    rejected = sorted((test for test in findings.branches if test.verdict == CONTRADICTED), key=lambda t: t.p_rival)
    sentences += [
        f"Of the votes of {test.families:,} families, the branch {listing([test.branch])} has"
        f" {test.first_with_second:.0%}, and its better rival has {test.rival_share:.0%}."
        for test in rejected[:_BRANCHES_TOLD]
    ]
    if assessment.better_outgroup:
        sentences.append(f"They put the root beside {_group(assessment.better_outgroup)}.")
    sentences.append(
        "A wrong species tree gives false transfers, duplications and deep coalescence."
        f" {layout.SPECIES_TEST} has the test, and {layout.SUGGESTED_SPECIES} has the tree that they prefer."
    )
    return " ".join(sentences)


def _warn_of_hybridisation(tests: Sequence[BranchTest]) -> None:
    unequal = sorted((test for test in tests if test.verdict == UNEQUAL), key=lambda test: test.p_unequal)
    if unequal:
        clearest = unequal[0]
        minor, major = sorted([clearest.first_with_sister, clearest.second_with_sister])
        log.warning(
            "Possible hybridisation at %d of the species tree's branches, whose two minor resolutions are unequal."
            " The clearest is %s, where %.0f%% of the votes put %s, against %.0f%% for the third resolution"
            " (p = %.2g). Transfer, hidden paralogy and long-branch attraction can do this too. See %s.",
            len(unequal),
            listing([clearest.branch]),
            100 * major,
            _rival_in_words(clearest),
            100 * minor,
            max(clearest.p_unequal, 1e-300),
            layout.SPECIES_TEST,
        )
