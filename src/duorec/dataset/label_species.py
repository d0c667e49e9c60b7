"""The names of the species in leaf labels, when there is no species tree to say what the names are.

A species is a run of words at one end of the labels that recurs from family to family, which the id of a gene does
not. Words that follow most species alike, such as the "1" of "human_1" and "mouse_1", are no part of the name.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_WORD = re.compile(r"[^\W_]+")
_EPITHET = re.compile(r"[a-z]{3,}")
_GENUS = re.compile(r"[A-Z][a-z]*")
# A name goes on only if the next word recurs in at least this share of its labels.
_LEAST_SHARE_RECURRING = 0.8
# A word is no part of a name if it follows at least this share of the names so far, and at least three of them.
_SHARE_OF_NAMES_FOLLOWED = 0.5
_LEAST_NAMES_FOLLOWED = 3
# Two longer names are different species only if they are together in this share of the rarer one's families.
_LEAST_SHARE_TOGETHER = 0.5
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


def _extensions(name: _Name, longer: dict[str, _Name], common_words: set[str], at_start: bool) -> list[_Name]:
    """The longer names that take this name's place, or none if it is complete."""
    last_word = name.labels[0].words[name.depth - 1]

    def makes_binomial(word: str) -> bool:
        genus, epithet = (last_word, word) if at_start else (word, last_word)
        return bool(_GENUS.fullmatch(genus) and _EPITHET.fullmatch(epithet))

    # Many species may share a genus, but hardly an epithet.
    fitting = {
        word: other
        for word, other in longer.items()
        if word not in common_words or (not at_start and makes_binomial(word))
    }
    ending_here = [label for label in name.labels if len(label.words) == name.depth]
    if sum(len(other.labels) for other in fitting.values()) + len(ending_here) < _LEAST_SHARE_RECURRING * len(
        name.labels
    ):
        return []
    names = list(fitting.values())
    if len(names) > 1 and not (all(map(makes_binomial, fitting)) or _live_together(names)):
        return []
    if len(names) == 1 and not ending_here:
        ((word, only),) = fitting.items()
        if not (makes_binomial(word) or all(len(label.words) == only.depth for label in only.labels)):
            only.kept_words = name.kept_words
    # A bare name may be the start of another, as with a species and its subspecies.
    return [*names, _Name(name.depth, name.depth, ending_here)] if names and ending_here else names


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
        extensions = [
            _extensions(name, _recurring(of_name), common_words, at_start)
            for name, of_name in zip(names, longer, strict=True)
        ]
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
    label_count = sum(map(len, labels_of_families))
    is_credible = 2 * sum(len(name.labels) for name in best.values()) >= label_count
    return sorted(best) if is_credible and len(best) > 1 else []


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
