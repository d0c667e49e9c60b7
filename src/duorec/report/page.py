"""report.html: one page that needs no server and no network. The data of a large run lie in a folder beside it."""

import heapq
import itertools
import multiprocessing
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..dataset.options import CHECK
from ..exports import exports
from ..io.xml_text import legal
from ..methods import methods
from ..placement.options import INFER
from ..runtime.parallel import Workers
from ..store import layout
from ..store.gene_order_tables import ALL_SIZES, CHECK_HEADINGS, CheckTotals, check_in_words, printed_rows
from ..store.provenance import caption
from ..store.reader import Results
from ..store.table1 import HEADINGS, paper_layout, table1
from ..values.oddities import KINDS
from ..values.result import FamilySummary
from ..values.species_findings import VERDICTS
from . import bundle, words
from .by_size import SizeCharts, UsableSummary, by_size
from .family_data import drawing_facts
from .files import result_files
from .first_screen import main_result, trust_checks
from .methods_section import MethodsSection
from .parts import CHUNKS_PER_NAME_PART, FamilyParts, Part, json_part, skipped_names_part
from .scenes import Artist
from .species_data import species_facts

# Table 1 of Kuitche, Lafond and Ouangraoua (arXiv:1610.09732), shown for comparison only.
PRINTED_TABLE = (
    ("A", "1-9", "7500", "111 / 1.48%", "0.9 / 7.8", "1.65 / 39.36", "9.40 / 18.67%", "0.77"),
    ("B", "10-99", "2688", "1637 / 60.90%", "11.15 / 40.67", "11.43 / 115.82", "7.59 / 6.01%", "218.99"),
    ("C", "100-199", "673", "651 / 96.73%", "41.09 / 167.40", "31.08 / 307.29", "15.84 / 4.35%", "4724.70"),
)
# The page warns if more than this share of the families were skipped.
_SKIPPED_SHARE_TO_WARN = 0.05
# The overview lists this many of the largest corrections, and of the duplication peaks.
_ROWS_IN_OVERVIEW = 6
# If the parts are larger than this in all, they go into files beside the page.
_MOST_BYTES_IN_PAGE = 14_000_000
# Each worker has this many chunks waiting. A few suffice, since chunks are large and take much the same time.
_CHUNKS_QUEUED = 4


def _templates() -> Environment:
    """Return the page's templates. They escape every value, so that users' text stays text."""
    templates = Environment(
        loader=PackageLoader("duorec.report"),
        autoescape=True,
        finalize=lambda value: legal(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["grouped"] = "{:,}".format
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def _place_parts(parts: Iterable[Part], data_folder: Path) -> list[Part]:
    """Return all parts if they fit into the page. Otherwise write each to the folder as a script, and return none."""
    unwritten = []
    total_bytes = 0
    for part in parts:
        unwritten.append(part)
        total_bytes += len(part.text)
        if total_bytes > _MOST_BYTES_IN_PAGE:
            data_folder.mkdir(exist_ok=True)
            for name, text in unwritten:
                (data_folder / f"{name}.js").write_text(f'document.currentScript.dataset.part = "{text}";\n')
            unwritten.clear()
    return unwritten


def _families_part(summaries: list[FamilySummary], flags: list[str], skip_reasons: list[list[FamilySummary]]) -> Part:
    """Return families.tsv with two more columns: the flags, and the number of the kind of reason for skipping."""
    kind_by_family = {summary.family: kind for kind, group in enumerate(skip_reasons, 1) for summary in group}
    rows = [
        (*summary, family_flags, kind_by_family.get(summary.family))
        for summary, family_flags in zip(summaries, flags, strict=True)
    ]
    return json_part("families", {"columns": [*FamilySummary._fields, "flags", "kind"], "rows": rows})


def _run_data(results: Results, size_charts: SizeCharts, parts: FamilyParts) -> dict[str, Any]:
    """Return what the scripts know of the run before they load any part."""
    in_page = size_charts | {"charts": [chart for chart in size_charts["charts"] if chart["name"] != "time"]}
    facts = drawing_facts(results) | species_facts(results, parts.totals)
    return facts | {
        "dataFolder": layout.REPORT_DATA,
        "chunkStarts": parts.chunk_starts,
        "chunksPerNamePart": CHUNKS_PER_NAME_PART,
        "lowConfidence": words.LOW_CONFIDENCE,
        "bySize": in_page,
        "mainResult": main_result(results),
        "speciesNewick": results.species.newick(),
    }


def _events_saved(family: UsableSummary) -> int:
    return int(family.duplications + family.losses - family.duplications_after - family.losses_after)


def _without_reasons(warning: str) -> str:
    """Cut off the list of reasons for skipping that a warning may end in. The page has a table of them."""
    sentence, has_list, _ = warning.partition(":\n")
    return f"{sentence}." if has_list else warning


def _overview_values(results: Results, flags: list[str], skip_reasons: list[list[FamilySummary]]) -> dict[str, Any]:
    """Return what the templates overview.html and table1.html show, except for the peaks of duplication."""
    changed = [family for family in results.usable if family.modified]
    skipped_count = sum(map(len, skip_reasons))
    is_the_papers_job = results.record["data"] == "ensembl" and methods()[results.settings["method"]].is_the_papers
    return {
        "is_corrected": results.record.get("is_corrected", True),
        "what_was_done": words.what_was_done(results),
        "what_was_found": words.what_was_found(results),
        "cost_words": words.cost_words(results.settings["cost"]),
        "counts": {
            "all": len(results.summaries),
            "changed": len(changed),
            "unchanged": len(results.usable) - len(changed),
            "skipped": skipped_count,
            "flagged": sum(map(bool, flags)),
        },
        "many_skipped": skipped_count > _SKIPPED_SHARE_TO_WARN * len(results.summaries),
        "trust": trust_checks(results, flags),
        "warnings": [_without_reasons(warning) for warning in results.record.get("warnings", [])],
        "oddities": {kind: KINDS[kind].meaning for kind in KINDS if any(kind in text for text in set(flags))},
        "skip_reasons": skip_reasons,
        "most_changed": heapq.nlargest(_ROWS_IN_OVERVIEW, changed, key=_events_saved),
        "headings": HEADINGS,
        "table1_rows": paper_layout(table1(results.summaries)),
        "printed": PRINTED_TABLE if is_the_papers_job else (),
    }


def _species_tree_values(results: Results) -> dict[str, Any]:
    """Return the values of the template species_tree.html. Older runs, and those of some methods, made no test."""
    was_tested = (results.folder / layout.SPECIES_TEST).exists()
    branches = list(results.rows(layout.SPECIES_TEST)) if was_tested else []
    by_verdict = {verdict: [row for row in branches if row["verdict"] == verdict] for verdict in VERDICTS}
    return {
        "species_was_inferred": results.settings["species_tree"] == INFER,
        "branches_by_verdict": {verdict: rows for verdict, rows in by_verdict.items() if rows},
        "verdicts": VERDICTS,
        "species_roots": list(results.rows(layout.SPECIES_ROOTS)) if was_tested else [],
    }


def _gene_order_values(results: Results) -> dict[str, Any]:
    """Return the values of the templates gene_order.html and doublings.html."""
    rows = list(results.rows(layout.GENE_ORDER)) if results.has_gene_order else []
    totals = {row["row"]: CheckTotals.from_row(row) for row in rows}
    tried = list(results.rows(layout.DOUBLINGS)) if (results.folder / layout.DOUBLINGS).exists() else []
    return {
        "order_check": check_in_words(totals[ALL_SIZES], rows[-1]["role"]) if rows else "",
        "order_is_check": bool(rows) and rows[-1]["role"] == CHECK,
        "order_headings": CHECK_HEADINGS,
        "order_rows": printed_rows(totals),
        "doublings": [row for row in tried if row["p"]],
        "scan_found_nothing": bool(tried),
    }


def _record_values(results: Results) -> dict[str, Any]:
    """Return the values of the template record.html."""
    return {
        "methods_section": MethodsSection(results),
        "settings": words.relevant_settings(results),
        "files": result_files(results),
        "exports": [export for export in exports().values() if results.has_posteriors or not export.needs_posterior],
        "exports_made": [export.name for export in exports().values() if (results.folder / export.file).exists()],
    }


def _write_page(results: Results, size_charts: SizeCharts, folder: Path, threads: int) -> dict[str, Any]:
    """Write the page, and return what its scripts know of the run."""
    skip_reasons = words.skipped_by_kind(results.summaries)
    has_subtrees = bool(results.settings["subtrees"])
    flags = [words.flags_of(summary, has_subtrees) for summary in results.summaries]
    # What needs no tree is done first, while the plots keep another core busy.
    template = _templates().get_template("report.html")
    template_values = _overview_values(results, flags, skip_reasons) | _record_values(results)
    template_values |= _species_tree_values(results) | _gene_order_values(results)

    family_parts = FamilyParts(results, Workers(threads, queued=_CHUNKS_QUEUED))
    all_parts = itertools.chain(
        [_families_part(results.summaries, flags, skip_reasons), skipped_names_part(results)], family_parts
    )
    parts_in_page = _place_parts(all_parts, folder / layout.REPORT_DATA)

    highest_peaks = family_parts.totals.peaks()[:_ROWS_IN_OVERVIEW]
    run = _run_data(results, size_charts, family_parts)
    page = template.render(
        script=bundle.script("page/main.js"),
        styles=bundle.styles(),
        parts=parts_in_page,
        run=run,
        record=results.record,
        caption=caption(results.record),
        peaks=[peak for peak in highest_peaks if peak.rank and peak.rate],
        **template_values,
    )
    (folder / layout.REPORT).write_text(page, encoding="utf-8", errors="backslashreplace")
    return run


def _size_charts(results: Results) -> SizeCharts:
    return by_size(results.usable, lowers_double_cost=drawing_facts(results)["lowersDoubleCost"])


def _load_matplotlib() -> None:
    import_module(".plots", __package__)


def _write_charts(size_charts: SizeCharts, is_simulated: bool, plot_folder: Path) -> None:
    from .plots import save_plots  # Matplotlib is slow to load, so only the process that plots does so.

    save_plots(size_charts, is_simulated, plot_folder)


def _write_species_plot(run: dict[str, Any], plot_folder: Path) -> None:
    artist = Artist()
    for suffix in ("svg", "pdf"):
        request = {"run": run, "view": {"figure": "species and transfers"}}
        artist.save(request, plot_folder / f"{layout.SPECIES_PLOT}.{suffix}")


def write_report(results: Results, folder: Path, threads: int = 1) -> None:
    """Write the page, and the plots as files of their own. With more threads, other processes share the work."""
    plot_folder = folder / layout.PLOT_FOLDER
    plot_folder.mkdir()
    is_simulated = results.record["data"] == "simulated"
    if threads == 1:
        size_charts = _size_charts(results)
        _write_charts(size_charts, is_simulated, plot_folder)
        _write_species_plot(_write_page(results, size_charts, folder, threads), plot_folder)
        return
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as plotter:
        plotter.submit(_load_matplotlib)  # Meanwhile this process reads families.tsv.
        size_charts = _size_charts(results)
        charts = plotter.submit(_write_charts, size_charts, is_simulated, plot_folder)
        run = _write_page(results, size_charts, folder, threads)
        plotter.submit(_write_species_plot, run, plot_folder).result()
        charts.result()
