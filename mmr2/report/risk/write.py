"""Writes the tables, figures and report of a risk model."""

from collections.abc import Mapping
from os import PathLike

from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.scores.risk_tables import RiskTables


def write_risk(
    result: RiskTables,
    out: str | PathLike[str],
    options: Mapping[str, object],
    *,
    report: bool,
    overwrite: bool,
) -> None:
    tables = {
        "risk.tsv": result.summary,
        "cutoffs.tsv": result.cutoffs,
        "percentiles.tsv": result.percentiles,
        "roc.tsv": result.model.roc(),
        "density.tsv": result.model.density(),
    }
    expected = [RUN_FILE, *tables] + ["report.html"] * report
    folder = ResultFolder(out, kind="risk", overwrite=overwrite, expected=expected)
    for name, table in tables.items():
        folder.write_table(name, table)
    write_run(folder, command="risk", options=options, sources={}, notes=())
    if report:
        from mmr2.report.pages.render import write_page
        from mmr2.report.risk.page import risk_page

        write_page(risk_page(result), folder)
    folder.finish()
