"""``mmr2 report``: pages and figures again, from a result folder alone."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from mmr2._version import __version__
from mmr2.errors import InputError
from mmr2.report.association.page import write_report, write_trait_pages
from mmr2.report.files.folder import FinishedFolder, safe_name
from mmr2.report.files.results import Results, read_results
from mmr2.report.pages.blocks import Page
from mmr2.report.pages.render import REPORT_FILE, write_page

_BY_TRAIT = ("analyze", "compare", "scan", "explain")


def redraw(path: str | PathLike[str], traits: Sequence[str] = ()) -> list[Path]:
    """Write the whole report, or the pages of some ``traits`` with every figure. Returns what to open."""
    results = read_results(path)
    folder = FinishedFolder(results.folder)
    by_trait = results.command in _BY_TRAIT and not results.options.get("joint")
    if by_trait and traits:
        return [results.folder / name for name in write_trait_pages(results, folder, traits)]
    if by_trait:
        _make_way(results, folder)
        write_report(results, folder)
    else:
        page = _single_page(results)
        if traits:
            raise InputError(f"The report of {results.folder} has no page for each trait. Leave out --trait.")
        _make_way(results, folder)
        write_page(page, folder)
    return [results.folder / REPORT_FILE]


def _make_way(results: Results, folder: FinishedFolder) -> None:
    """The page of another release is kept, as it may show what its tables do not hold."""
    folder.check_replaceable(REPORT_FILE)
    if (version := results.run["mmr2_version"]) != __version__ and folder.holds(REPORT_FILE):
        page = (results.folder / REPORT_FILE).read_bytes()
        if f"<footer>Made by mmr2 {version}.".encode() in page:
            folder.write_bytes(safe_name(f"report.{version}.html"), page)


def _single_page(results: Results) -> Page:
    if results.options.get("joint"):
        from mmr2.report.joint.page import joint_page

        return joint_page(results)
    if results.command in ("kinship", "pca", "ancestry"):
        from mmr2.report.population.page import relatedness_page

        return relatedness_page(results)
    if results.command == "risk":
        from mmr2.report.risk.page import risk_page
        from mmr2.scores.risk_tables import risk_tables

        return risk_page(risk_tables(**results.options))
    raise InputError(
        f"{results.folder} holds the result of {results.command}, whose report cannot be drawn from its "
        "tables. Run that again without --no-report; mmr2.read_results opens the tables in Python."
    )
