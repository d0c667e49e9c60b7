"""Roughly how fast a run goes. This sizes its batches of families and its requests to a scheduler."""

from ..settings import Settings

# All times are CPU seconds for each leaf.
_SECONDS_TO_FIT_ALIGNMENT = 2e-3
_SECONDS_TO_BUILD_TREE = 1e-2
# A method that works on the likelihood of the alignments takes this many times as long as it does without.
_SLOWDOWN_WITH_ALIGNMENTS = 40


def seconds_per_leaf(settings: Settings) -> float:
    method = settings.method
    sources = settings.sources
    seconds = method.seconds_per_leaf * settings.options_of(method.options).work_factor
    if sources.sequence_path:
        if method.uses_alignments:
            seconds *= _SLOWDOWN_WITH_ALIGNMENTS
        seconds += _SECONDS_TO_FIT_ALIGNMENT
    if sources.builds_trees or sources.sequences:
        seconds += _SECONDS_TO_BUILD_TREE
    return seconds
