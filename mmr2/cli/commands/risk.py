"""``mmr2 risk``."""

from pathlib import Path
from typing import Any

import click

from mmr2.cli import config, options
from mmr2.cli.help import Command
from mmr2.cli.options import number
from mmr2.cli.screen.blocks import Block, Table, Text
from mmr2.cli.terminal import Terminal

_SUMMARY = {
    "r2": "R² on the liability scale",
    "r2_observed": "R² on the observed scale, with {case_fraction:g} of the sample cases",
    "auc": "AUC, exact",
    "auc_binormal": "AUC, binormal",
    "top_area": "Area under the share of cases in the top fraction",
}
_ERRORS = {"r2": "se", "r2_observed": "se_observed"}


@click.command("risk", cls=Command, example="--prevalence 0.01 --r2 0.1")
@number("--prevalence", "K", "Share of cases in the population.", required=True)
@number("--r2", "V", "Share of liability that the score explains.")
@number("--auc", "A", "The score's AUC, in place of --r2.")
@number("--r2-observed", "V", "R² on the 0/1 scale, in place of --r2; needs --case-fraction.")
@number("--case-fraction", "P", "Share of cases in a sample, for R² on the observed scale.")
@number("--se", "S", "Standard error of the R² given, to carry to the other scale.")
@number("--top", "FRACTION", "Call this top fraction of scores positive. Repeatable.", multiple=True)
@number("--cutoff", "RISK", "Call a predicted risk above this positive. Repeatable.", multiple=True)
@number("--percentile", "P", "Give the risk at this percentile. Repeatable.", multiple=True)
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="Output folder; by default none.")
@options.overwrite
@options.report
@options.quiet
def risk(*, out: Path | None, overwrite: bool, report: bool, quiet: bool, **arguments: Any) -> None:
    """Turn a score's R² into AUC and disease risks."""
    from mmr2.scores.risk_tables import risk_tables

    result, terminal = risk_tables(**arguments), Terminal(quiet)
    if out is not None:
        from mmr2.report.files.folder import ResultFolder
        from mmr2.report.risk.write import write_risk

        write_risk(result, out, arguments, report=report, overwrite=overwrite)
        config.write(ResultFolder(out, kind="config", overwrite=overwrite))
    summary = result.summary.iloc[0].dropna()
    errors = {name: f"; standard error {summary[se]:.5g}" for name, se in _ERRORS.items() if se in summary}
    findings: list[Block] = [
        Text(f"{summary[name]:<11.5g}{label.format(**summary)}{errors.get(name, '')}")
        for name, label in _SUMMARY.items()
        if name in summary
    ]
    percentiles = result.percentiles
    if not arguments["percentile"]:
        percentiles = percentiles[percentiles["percentile"].isin([1, 10, 50, 90, 99])]
    # Risks of a rare disease need significant digits, not decimals.
    digits = "{:.4g}".format
    findings.append(Table("The score as a test", result.cutoffs.loc[:, :"npv"].map(digits), "cutoffs.tsv"))
    findings.append(Table("Risk by percentile", percentiles.map(digits), "percentiles.tsv"))
    if out is None:
        findings.append(Text("Add --out DIR to write the tables, the figures and a report."))
    terminal.finish(out, report=report, findings=findings)
