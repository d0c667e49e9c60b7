"""The names of the species in leaf labels, when there is no species tree to say what the names are.

A species is a run of words at one end of the labels that recurs from family to family, which the id of a gene does
not. Words that follow most species alike, such as the "1" of "human_1" and "mouse_1", are no part of the name.

Names grow a word at a time. Take the labels "Mus_musculus_gi_17" and "Mus_caroli_gi_52", among those of other genera:

1. The first words give the name "Mus".
2. "musculus" and "caroli" both recur after it, and make binomials. So two longer names take its place.
3. "gi" follows every name, and so is refused. No name has grown, and the search ends.

Longer names that are no binomials, such as "GCF_001" and "GCF_002", count as two species only if they often share a
family. A word that all labels of a name have, as the "X" of "Strain_X_a1", is kept only if the name splits after it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_WORD = re.compile(r"[^\W_]+")
_EPITHET = re.compile(r"[a-z]{3,}")
_GENUS = re.compile(r"[A-Z][a-z]*")
# Such a word counts genes or chromosomes: a small number, or the first of a series such as "g1".
_SERIAL_NUMBER = re.compile(r"\d\d?|[A-Za-z]*0*[01]")
# A name goes on only if the next word recurs in at least this share of its labels.
_LEAST_SHARE_RECURRING = 0.8
# A word is no part of a name if it follows at least this share of the names so far, and at least three of them.
_SHARE_OF_NAMES_FOLLOWED = 0.5
_LEAST_NAMES_FOLLOWED = 3
# Two longer names are different species only if they are together in this share of the rarer one's families.
_LEAST_SHARE_TOGETHER = 0.5
_LEAST_SPECIES = 4
# Numbers of genes recur by chance. They give themselves away by being this many times as many as any one family has.
_MOST_NAMES_PER_FAMILY_NAME = 4
_MOST_WORDS = 10


class _Label(NamedTuple):
    family: int
    text: str
    words: list[str]
    """The words in order from the end that is being tried."""


@dataclass
class _Name:
    """A run of words, and the labels that have it."""

    depth: int
    kept_words: int
    """How many of the words are needed in the name. Further ones only led on in the search."""
    labels: list[_Label] = field(default_factory=list)

    @property
    def last_word(self) -> str:
        return self.labels[0].words[self.depth - 1]

    def families(self) -> set[int]:
        return {label.family for label in self.labels}

    def longer(self) -> dict[str, "_Name"]:
        """The names that have one word more, by that word."""
        names: dict[str, _Name] = defaultdict(lambda: _Name(self.depth + 1, self.depth + 1))
        for label in self.labels:
            if len(label.words) > self.depth:
                names[label.words[self.depth]].labels.append(label)
        return names

    def text(self, at_start: bool) -> str:
        label = self.labels[0].text
        spans = [word.span() for word in _WORD.finditer(label)]
        return label[: spans[self.kept_words - 1][1]] if at_start else label[spans[-self.kept_words][0] :]


def _recurring(names: dict[str, _Name]) -> dict[str, _Name]:
    return {word: name for word, name in names.items() if len(name.families()) > 1}


def _live_together(names: Sequence[_Name]) -> bool:
    """Two kinds of id in one species, such as "human_XP" and "human_NP", are seldom in one family."""
    commonest, second, *_ = sorted((name.families() for name in names), key=len, reverse=True)
    return len(commonest & second) >= _LEAST_SHARE_TOGETHER * len(second)


def _is_binomial(word: str, next_word: str, at_start: bool) -> bool:
    genus, epithet = (word, next_word) if at_start else (next_word, word)
    return bool(_GENUS.fullmatch(genus) and _EPITHET.fullmatch(epithet))


def _fitting_words(
    last_word: str, words: Iterable[str], common: set[str], has_names: bool, at_start: bool
) -> list[str]:
    """The words that may be part of a name. `has_names` tells whether there are enough names to be the species."""
    if not at_start and has_names:
        # What stands before a species is the end of a gene's id, unless it is the genus.
        return [word for word in words if _is_binomial(last_word, word, at_start)]
    fitting = [word for word in words if word not in common]
    counts_genes = has_names and any(map(_SERIAL_NUMBER.fullmatch, fitting))
    return [] if counts_genes else fitting


def _extensions(name: _Name, longer: dict[str, _Name], at_start: bool) -> list[_Name]:
    """Those of the longer names that take this name's place, or none if it is complete."""
    ending_here = [label for label in name.labels if len(label.words) == name.depth]
    names = list(longer.values())
    covered = len(ending_here) + sum(len(other.labels) for other in names)
    if not names or covered < _LEAST_SHARE_RECURRING * len(name.labels):
        return []
    are_binomials = all(_is_binomial(name.last_word, word, at_start) for word in longer)
    if len(names) > 1 and not (are_binomials or _live_together(names)):
        return []
    if ending_here:  # A bare name may be the start of another, as with a species and its subspecies.
        return [*names, _Name(name.depth, name.depth, ending_here)]
    if len(names) == 1 and not are_binomials and any(len(label.words) > name.depth + 1 for label in name.labels):
        names[0].kept_words = name.kept_words
    return names


def _names_at(labels_of_families: Sequence[Sequence[str]], at_start: bool) -> list[_Name]:
    labels = [
        _Label(family, text, _WORD.findall(text)[:: 1 if at_start else -1])
        for family, texts in enumerate(labels_of_families)
        for text in texts
    ]
    names = list(_recurring(_Name(0, 0, labels).longer()).values())
    for _ in range(_MOST_WORDS):
        longer = [name.longer() for name in names]
        followed = Counter(word for of_name in longer for word in of_name)
        least = max(_LEAST_NAMES_FOLLOWED, _SHARE_OF_NAMES_FOLLOWED * len(names))
        common_words = {word for word, count in followed.items() if count >= least}
        has_names = len(names) >= _LEAST_SPECIES
        extensions = []
        for name, of_name in zip(names, map(_recurring, longer), strict=True):
            words = _fitting_words(name.last_word, of_name, common_words, has_names, at_start)
            extensions.append(_extensions(name, {word: of_name[word] for word in words}, at_start))
        if not any(extensions):
            break
        names = [new for name, of_name in zip(names, extensions, strict=True) for new in of_name or [name]]
    return names


def species_in_labels(labels_of_families: Sequence[Sequence[str]], end: str) -> list[str]:
    """`end` is "start", "end" or "auto". Of the two ends, the one that gives the families more species is taken."""
    if _are_bare_names(labels_of_families):
        return sorted({label for labels in labels_of_families for label in labels})
    candidates = []
    for at_start in {"start": [True], "end": [False], "auto": [True, False]}[end]:
        names = {name.text(at_start): name for name in _names_at(labels_of_families, at_start)}
        if not at_start and end == "auto":  # A number at the end is far more often that of a gene.
            names = {text: name for text, name in names.items() if any(map(str.isalpha, text))}
        candidates.append(names)
    best = max(candidates, key=lambda names: sum(len(name.families()) for name in names.values()))
    covers_most = 2 * sum(len(name.labels) for name in best.values()) >= sum(map(len, labels_of_families))
    names_in_family = Counter(family for name in best.values() for family in name.families())
    are_few = len(best) <= _MOST_NAMES_PER_FAMILY_NAME * max(names_in_family.values(), default=0)
    return sorted(best) if covers_most and are_few and len(best) > 1 else []


def _are_bare_names(labels_of_families: Sequence[Sequence[str]]) -> bool:
    """Whether the labels are species' names and nothing else. They then recur, and do not end in a copy's number."""
    families_with = Counter(label for labels in labels_of_families for label in set(labels))
    recurring = sum(count for count in families_with.values() if count > 1)
    words = [_WORD.findall(label) for label in families_with]
    firsts_by_last: dict[str, set[str]] = defaultdict(set)
    for first, *others in filter(None, words):
        if others:
            firsts_by_last[others[-1]].add(first)
    first_count = len({label[0] for label in words if label})
    least = max(_LEAST_NAMES_FOLLOWED, _SHARE_OF_NAMES_FOLLOWED * first_count)
    counts_copies = any(len(firsts) >= least for firsts in firsts_by_last.values())
    return recurring >= _LEAST_SHARE_RECURRING * families_with.total() and not counts_copies
