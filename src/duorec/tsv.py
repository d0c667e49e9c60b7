"""Rows as tab-separated text, quoted as pandas reads it."""

import csv
import io
from collections.abc import Iterable


def as_tsv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()
