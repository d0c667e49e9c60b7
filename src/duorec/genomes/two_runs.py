"""What differs between two finished runs: their settings, events, orthologs and orthogroups."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import DuorecError
from ..kernels.codes import SPECIATION
from ..store import layout
from ..store.reader import Results, StoredFamily
from ..values.reconciliation import TALLIED
from .homology import relation_word
from .lineages import Lineages
from .orthogroups import groups_of, leaf_species, levels_at
from .relations import gene_relations

_CHARACTERS_OF_CHECKSUM = 12


class SettingDifference(NamedTuple):
    setting: str
    first: str
    second: str


class EventDifference(NamedTuple):
    """The events of one kind in a family's two corrected trees."""

    family: str
    event: str
    first: int
    second: int


class PairDifference(NamedTuple):
    """Two genes that are orthologs in only one of the runs."""

    family: str
    gene: str
    other_gene: str
    first: str
    second: str


class GroupDifference(NamedTuple):
    """An orthogroup whose genes are no group at the same level in the other run."""

    family: str
    run: str
    orthogroup: str
    level: str
    genes: str


def _as_text(value: Any) -> str:
    return ",".join(value) if isinstance(value, list) else "" if value is None else str(value)


def _description(results: Results, defaults: dict[str, Any]) -> dict[str, str]:
    """An input is described by its checksum, since one path may hold other data, and two paths the same."""
    values = {key: results.settings.get(key, default) for key, default in defaults.items()}
    for key, source in results.record["inputs"].items():
        values[key] = f"SHA-256 {source['sha256'][:_CHARACTERS_OF_CHECKSUM]}"
    values["version of duorec"] = results.record["versions"]["duorec"]
    values["events in the model"] = (results.record.get("calibration") or {}).get("events")
    return {key: _as_text(value) for key, value in values.items()}


def setting_differences(first: Results, second: Results, defaults: dict[str, Any]) -> list[SettingDifference]:
    """A setting that an earlier version lacked is taken to have had its value in `defaults`."""
    one, other = _description(first, defaults), _description(second, defaults)
    return [SettingDifference(key, one[key], other[key]) for key in one if one[key] != other[key]]


class TwoRuns:
    """The families that have the same genes in both runs. They go by their names in the first."""

    def __init__(self, first: Results, second: Results) -> None:
        self._first = first
        self._second = second

    def _families(self) -> Iterator[tuple[StoredFamily, StoredFamily]]:
        """Only the text of the second run's trees is held meanwhile."""
        waiting: dict[int, list[StoredFamily]] = {}
        for family in self._second.stored():
            unparsed = StoredFamily(family.results, family.number, family.lines)
            waiting.setdefault(_key_of_genes(family), []).append(unparsed)
        shares_a_family = False
        for family in self._first.stored():
            if partners := waiting.get(_key_of_genes(family)):
                shares_a_family = True
                yield family, partners.pop(0)
        if not shares_a_family:
            raise DuorecError(f"No family has the same genes in {self._first.folder} and in {self._second.folder}.")

    def differences(
        self, kinds: Sequence[str], at: Sequence[str] = ("root",)
    ) -> Iterator[EventDifference | PairDifference | GroupDifference]:
        """Yield the differences in any of "events", "orthologs" and "orthogroups". `at` names the groups' levels."""
        levels = [levels_at(run.species, at) for run in (self._first, self._second)]
        has_one_species_tree = self._first.species.newick() == self._second.species.newick()
        for one, other in self._families():
            files = (layout.CORRECTED, layout.POSTERIORS)
            if has_one_species_tree and all(one.lines.get(name) == other.lines.get(name) for name in files):
                continue
            if "events" in kinds:
                yield from _event_differences(one, other)
            if "orthologs" in kinds:
                yield from _pair_differences(one, other)
            if "orthogroups" in kinds:
                yield from _group_differences(one, other, levels)


def _key_of_genes(family: StoredFamily) -> int:
    return hash(frozenset(family.corrected.tree.names))


def _event_differences(one: StoredFamily, other: StoredFamily) -> Iterator[EventDifference]:
    for kind in TALLIED:
        first, second = (getattr(family.summary, f"{kind}_after") or 0 for family in (one, other))
        if first != second:
            yield EventDifference(one.name, kind, first, second)


def _pair_differences(one: StoredFamily, other: StoredFamily) -> Iterator[PairDifference]:
    names = one.corrected.tree.names
    number_of = {name: leaf for leaf, name in enumerate(names)}
    first = gene_relations(one).likeliest
    second = gene_relations(
        other, np.array([number_of[name] for name in other.corrected.tree.names], np.int32)
    ).likeliest
    pairs = np.flatnonzero((first == SPECIATION) != (second == SPECIATION))
    species = leaf_species(Lineages(one.name, one.corrected, one.results.species))
    for pair, gene, other_gene in zip(
        pairs, *(genes[pairs].tolist() for genes in np.triu_indices(len(names), 1)), strict=True
    ):
        words = (relation_word(codes[pair], species[gene] == species[other_gene]) for codes in (first, second))
        yield PairDifference(one.name, names[gene], names[other_gene], *words)


def _group_differences(one: StoredFamily, other: StoredFamily, levels: list[set[int]]) -> Iterator[GroupDifference]:
    by_run = []
    for family, of_run in zip((one, other), levels, strict=True):
        species = family.results.species
        names = family.corrected.tree.names
        groups = {}
        for group in groups_of(Lineages(family.name, family.corrected, species), of_run):
            # Two species trees may name one ancestor differently, so a level is known by its species.
            level_species = frozenset(
                np.compress(species.is_within[: len(species.leaf_names), group.level], species.species_of_leaves)
            )
            key = level_species if len(of_run) > 1 else None, frozenset(names[leaf] for leaf in group.leaves)
            groups[key] = group.name, species.names[group.level]
        by_run.append(groups)
    for run, groups, others in zip(("first", "second"), by_run, by_run[::-1], strict=True):
        for key, (name, level) in groups.items():
            if key not in others:
                yield GroupDifference(one.name, run, name, level, ",".join(sorted(key[1])))
