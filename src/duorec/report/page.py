"""report.html: one page that needs nothing else."""

import base64
import json
import multiprocessing
import re
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from ..methods import methods
from ..store.layout import PLOT_FOLDER, PLOTS, REPORT
from ..store.provenance import caption
from ..store.reader import Results
from ..store.table1 import HEADINGS, paper_layout, table1
from .drawing import as_svg
from .story import Story, tell
from .templating import templates

# Table 1 of Kuitche, Lafond and Ouangraoua (arXiv:1610.09732), shown for comparison only.
PRINTED_TABLE = (
    ("A", "1-9", "7500", "111 / 1.48%", "0.9 / 7.8", "1.65 / 39.36", "9.40 / 18.67%", "0.77"),
    ("B", "10-99", "2688", "1637 / 60.90%", "11.15 / 40.67", "11.43 / 115.82", "7.59 / 6.01%", "218.99"),
    ("C", "100-199", "673", "651 / 96.73%", "41.09 / 167.40", "31.08 / 307.29", "15.84 / 4.35%", "4724.70"),
)
_COLUMNS = {
    "family": "Family",
    "outcome": "Outcome",
    "leaves": "Leaves",
    "duplications": "Dup. before",
    "duplications_after": "Dup. after",
    "losses": "Losses before",
    "losses_after": "Losses after",
    "cost_before": "Cost before",
    "cost_after": "Cost after",
    "reduction": "Reduction",
    "moves": "Moves",
}
_EVENT_COLUMNS = {"transfers_after": "Transfers", "coalescences_after": "Coalescences", "confidence": "Mean P"}
_MANY_SKIPPED = 0.05
_DRAWINGS = 6
_TABLE_BYTES, _PLOT_BYTES = 6_000_000, 1_500_000
# What differs between reasons of one kind: names, numbers and details.
_PARTICULARS = re.compile(
    r"(?<!\w)'.*?'(?!\w)(?:, '.*?'(?!\w))*|\d[\d,]*|\(did you mean.*?\?\)"
    r"|; \d+ more.*| and \d+ more|: conflict: .*| at character .*"
)


def _skip_reasons(skipped: pd.DataFrame) -> list[tuple[int, str, str]]:
    """The commonest kinds of reason, each with its count and its first family's own reason."""
    counts, first = Counter[str](), dict[str, tuple[str, str]]()
    for name, reason in zip(skipped["family"], skipped["reason"], strict=True):
        kind = " ".join(_PARTICULARS.sub("", reason.rpartition(" (")[0]).split()[:8])
        counts[kind] += 1
        first.setdefault(kind, (name, reason))
    return [(count, *first[kind]) for kind, count in counts.most_common(8)]


def _table_rows(families: pd.DataFrame, columns: dict[str, str]) -> list[list[Any]]:
    """As many families as fit the page, in input order. The unmodified are the first to be left out."""
    outcome = families["modified"].map({"true": "modified", "false": "unmodified"}).fillna("skipped")
    table = families.assign(outcome=outcome, reason=families["reason"].str.slice(0, 300))[[*columns, "reason"]]
    rows = json.loads(table.to_json(orient="values"))
    room, kept, reduction = _TABLE_BYTES, [], list(columns).index("reduction")
    for index in sorted(
        range(len(rows)), key=lambda index: (rows[index][1] == "unmodified", -(rows[index][reduction] or 0))
    ):
        # The page spells each of these characters in six.
        text = rows[index][0] + (rows[index][-1] or "")
        room -= 55 + len(json.dumps(text)) + 5 * sum(map(text.count, "<>&'"))
        if room < 0:
            break
        kept.append(index)
    return [rows[index] for index in sorted(kept)]


def _most_improved(results: Results) -> list[Story]:
    modified = results.families[results.families["modified"] == "true"]
    gain = (modified["score_before"] - modified["score_after"]).fillna(modified["reduction"].astype(float))
    names = modified.loc[gain.nlargest(_DRAWINGS).index, "family"].tolist()
    stored = {family.name: family for family in results.find(names)} if names else {}
    return [tell(results, stored[name]) for name in names]


def _contents(results: Results) -> dict[str, Any]:
    """All that the template shows, but for the plots."""
    families, settings = results.families, results.settings
    usable, skipped = families[families["status"] == "ok"], families[families["status"] == "skipped"]
    columns = _COLUMNS | (_EVENT_COLUMNS if methods()[settings["method"]].is_probabilistic else {})
    modified = int((usable["modified"] == "true").sum())
    return {
        "record": results.record,
        "settings": settings,
        "caption": caption(results.record),
        "species": len(results.species.leaf_names),
        "counts": {
            "all": len(families),
            "modified": modified,
            "unmodified": len(usable) - modified,
            "skipped": len(skipped),
        },
        "totals": usable.select_dtypes("Int64").sum().to_dict(),
        "many_skipped": len(skipped) > _MANY_SKIPPED * len(families),
        "skip_reasons": _skip_reasons(skipped),
        "method": methods()[settings["method"]],
        "warnings": results.record.get("warnings", []),
        "headings": HEADINGS,
        "table1": paper_layout(table1(results.summaries)),
        "printed": PRINTED_TABLE
        if results.record["data"] == "ensembl" and methods()[settings["method"]].is_the_papers
        else (),
        "stories": [(story, as_svg(story, titled=False)) for story in _most_improved(results)],
        "columns": list(columns.values()),
        "rows": _table_rows(families, columns),
    }


def _plot(results: Path, folder: Path) -> None:
    from .plots import save_plots  # Loading matplotlib is much of the work, so it is left to whoever plots.

    save_plots(Results(results), folder)


def write_report(results: Results, folder: Path, threads: int = 1) -> None:
    """Write the page, and its plots as files of their own. With two threads, another process makes the plots."""
    plots = folder / PLOT_FOLDER
    plots.mkdir()
    if threads > 1:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as other:
            plotted = other.submit(_plot, results.folder, plots)
            contents = _contents(results)
            plotted.result()
    else:
        _plot(results.folder, plots)
        contents = _contents(results)
    drawn = {name: (plots / f"{name}.svg").read_bytes() for name in PLOTS}
    images = {name: base64.b64encode(svg).decode() for name, svg in drawn.items() if len(svg) <= _PLOT_BYTES}
    page = templates.get_template("report.html").render(contents, plots=images)
    (folder / REPORT).write_text(page, encoding="utf-8", errors="backslashreplace")
