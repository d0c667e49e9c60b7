"""Finding a species by its name, or inside the label of a leaf."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array
from ..kernels.seq_lines import name_table
from ..values.genes import SPECIES_SEPARATOR, folded, unmarked
from ..values.spelling import as_bytes

UNKNOWN = -1
"""The number of a species that is not known."""
# Databases differ in whether they write these words in the name of a species or strain.
_OPTIONAL_WORDS = frozenset({"candidatus", "str", "strain", "substr", "subsp", "isolate"})
# Viruses, symbionts and hybrids have names that start with the name of another species.
_OTHER_ORGANISM = re.compile(r"virus\b|phage\b|symbiont\b| x ")


class LabelEnds(NamedTuple):
    """The species that a label starts with and the species that it ends with. Either may be UNKNOWN."""

    start: int
    end: int
    has_separator: bool = False
    """Whether the label has the form gene__species, although that species may be unknown."""
    start_is_set_off: bool = False
    """Whether the species at the start is all that stands before "__"."""
    end_may_be_longer: bool = False
    """Whether more words stand between "__" and the species at the end, as in "g1__house_mouse"."""


class SplitLabel(NamedTuple):
    ends: LabelEnds
    after_start: str = ""
    """The label without the species at its start."""
    before_end: str = ""
    """The label without the species at its end."""

    def gene_id(self, species: int, prefer_start: bool) -> str:
        """The label without this species. It is empty if no id remains, as in "human_2", which only counts copies."""
        if species == UNKNOWN or species not in (self.ends.start, self.ends.end):
            return ""
        is_at_start = species == self.ends.start and (prefer_start or species != self.ends.end)
        rest = self.after_start if is_at_start else self.before_end
        return "" if rest.isdigit() else rest


class NamingRule(NamedTuple):
    """At which end the labels of one input have their species."""

    at_start: bool = False
    or_other_end: bool = True
    """Whether the other end serves for a label that has no species at the usual end."""
    is_doubtful: bool = False
    """Whether the labels left it open which end is meant."""
    needs_separator: bool = False
    """Whether the labels have the form gene__species, so that all words after "__" belong to the species."""

    @classmethod
    def decide(cls, labels: Counter[LabelEnds], setting: str, has_numeric_species: bool) -> "NamingRule":
        """Take the end that alone names the species of more leaves, unless the user's `setting` names the end."""
        with_end = [(ends, count) for ends, count in labels.items() if ends.end != UNKNOWN]
        explicit = sum(count for ends, count in with_end if ends.has_separator)
        needs_separator = 2 * explicit >= sum(count for _, count in with_end) and explicit > 0
        if setting != "auto":
            return cls(at_start=setting == "start", or_other_end=False, needs_separator=needs_separator)
        only_start = sum(count for ends, count in labels.items() if ends.end == UNKNOWN != ends.start)
        only_end = sum(count for ends, count in labels.items() if ends.start == UNKNOWN != ends.end)
        conflicts = sum(count for ends, count in labels.items() if UNKNOWN != ends.start != ends.end != UNKNOWN)
        # A tie goes to the end if some label has the explicit form gene__species, and otherwise to the start.
        is_open = only_start == only_end and not explicit
        # Both ends may serve if they hardly ever disagree. A gene's number could pass for a species that is a number.
        ends_agree = 10 * conflicts < min(only_start, only_end) and not has_numeric_species
        return cls(only_start > only_end or is_open, ends_agree, is_open and conflicts > 0, needs_separator)

    def species(self, ends: LabelEnds) -> int:
        if ends.end_may_be_longer and self.needs_separator:
            ends = ends._replace(end=UNKNOWN, has_separator=True)
        usual, other = (ends.start, ends.end) if self.at_start else (ends.end, ends.start)
        if usual != UNKNOWN or not self.or_other_end:
            return usual
        # In "mouse_like__yeti" the species is the unknown yeti, and not the mouse.
        names_another_species = not self.at_start and ends.has_separator and not ends.start_is_set_off
        return UNKNOWN if names_another_species else other


class SpeciesNames:
    """The species of a data set, numbered. Case and marks count only where two names differ by nothing else."""

    def __init__(self, names: Sequence[str], aliases: Mapping[str, str] | None = None) -> None:
        """`aliases` gives the species that each of some further names stands for."""
        self.names = list(names)
        numbers = {name: number for number, name in enumerate(names)}
        self.known = {alias: numbers[name] for alias, name in (aliases or {}).items() if name in numbers} | numbers
        """The number of every spelling that has been met so far."""
        self._by_folded_name: dict[str, list[int]] = {}
        for name, number in self.known.items():
            alike = self._by_folded_name.setdefault(folded(name), [])
            if number not in alike:
                alike.append(number)
        self._hints: dict[tuple[str, float], str] = {}
        self._table = np.empty(0)
        self._spellings_in_table = -1

    def __contains__(self, name: str) -> bool:
        return self.find(name) != UNKNOWN

    def find(self, name: str) -> int:
        """The number of the species, or UNKNOWN."""
        number = self.known.get(name)
        if number is None:
            alike = self._by_folded_name.get(folded(name), [])
            if len(alike) != 1:
                return UNKNOWN
            number = self.known[name] = alike[0]
        return number

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], set[int]]:
        numbers: dict[tuple[str, ...], set[int]] = {}
        for name, alike in self._by_folded_name.items():
            numbers.setdefault(_words_of(name), set()).update(alike)
        return numbers

    def find_by_words(self, name: str) -> int:
        """The species with the longest name whose words start this name, which may go on to a strain."""
        words = _words_of(name)
        if _OTHER_ORGANISM.search(" ".join(words)):
            return UNKNOWN
        for count in range(len(words), 0, -1):
            if numbers := self._by_words.get(words[:count]):
                return min(numbers) if len(numbers) == 1 else UNKNOWN
        return UNKNOWN

    def ids_in(self, label: str) -> list[str]:
        """The ids that a label may stand for: the label itself, and then the label without a species at one end."""
        split = self.split_label(label)
        before_end = "" if split.ends.end == UNKNOWN else split.before_end
        return list(dict.fromkeys(filter(None, (label, unmarked(label), split.after_start, before_end))))

    def as_table(self) -> Array:
        """The spellings that have been met so far, as a table for kernels."""
        if self._spellings_in_table != len(self.known):
            numbers = np.array(list(self.known.values()), np.int32)
            self._table = name_table(as_bytes("\n".join(self.known).encode()), numbers)
            self._spellings_in_table = len(self.known)
        return self._table

    @cached_property
    def _prefix(self) -> re.Pattern[str]:
        return _longest_of(list(self._by_folded_name))

    @cached_property
    def _reversed_suffix(self) -> re.Pattern[str]:
        return _longest_of([name[::-1] for name in self._by_folded_name])

    def split_label(self, label: str) -> SplitLabel:
        """Find the species at the two ends of a label. Of several that fit, the one with the longest name wins."""
        label = unmarked(label)
        whole = self.known.get(label)
        if whole is not None:
            return SplitLabel(LabelEnds(whole, whole))
        text = folded(label)
        # Folding can change the length of a label, as from "ß" to "ss". Only the folded text can then be cut.
        written = label if len(label) == len(text) else text
        prefix = self._prefix.match(text)
        start = self.find(written[: prefix.end()]) if prefix else UNKNOWN
        after_start = written[prefix.end() + 1 :] if prefix else ""
        suffix = self._reversed_suffix.match(text[::-1])
        if SPECIES_SEPARATOR in label:
            before_end, _, ending = label.rpartition(SPECIES_SEPARATOR)
            if ending not in self:
                before_end, _, ending = label.partition(SPECIES_SEPARATOR)
            is_set_off = prefix is not None and label.startswith(SPECIES_SEPARATOR, prefix.end())
            after_start = after_start.lstrip("_")
            # In "abc__like__2_mouse" the underscores are part of the gene's id, and the species stands at the end.
            if ending in self or not suffix:
                return SplitLabel(LabelEnds(start, self.find(ending), True, is_set_off), after_start, before_end)
        if not suffix:
            return SplitLabel(LabelEnds(start, UNKNOWN), after_start)
        end = self.find(written[-suffix.end() :])
        before_end = written[: -suffix.end() - 1]
        may_be_longer = SPECIES_SEPARATOR in before_end and before_end.rpartition("_")[2].isalpha()
        return SplitLabel(LabelEnds(start, end, end_may_be_longer=may_be_longer), after_start, before_end)

    def hint(self, name: str, likeness: float = 0.4) -> str:
        """Text for a message, which suggests the species that an unknown name may stand for."""
        if (name, likeness) not in self._hints:
            text = folded(name[:200])
            # A species that merely goes on for longer, as with a taxon id at its end, is the likeliest to be meant.
            longer = [other for other in self._by_folded_name if len(text) > 3 and other.startswith(text + "_")]
            close = longer[:3] or difflib.get_close_matches(text, self._by_folded_name, n=1, cutoff=likeness)
            options = [f"'{self.names[number]}'" for other in close for number in self._by_folded_name[other]]
            self._hints[name, likeness] = f" (did you mean {' or '.join(options)}?)" if options else ""
        return self._hints[name, likeness]


def _words_of(name: str) -> tuple[str, ...]:
    return tuple(word for word in folded(name).split("_") if word and word not in _OPTIONAL_WORDS)


def _longest_of(names: list[str]) -> re.Pattern[str]:
    """A pattern for the longest of the names that is not followed by a letter or a digit."""
    alternatives = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return re.compile(f"(?:{alternatives})" + r"(?![^\W_])")
