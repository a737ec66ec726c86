"""``mmr2 trial``."""

from pathlib import Path
from typing import Any

import click

from mmr2.cli import config, input_options, options
from mmr2.cli.help import Command
from mmr2.cli.options import accepted_by, declared
from mmr2.cli.screen.blocks import Table
from mmr2.cli.terminal import Terminal
from mmr2.study.options import StudyInputs, StudyOptions

_design = options.heading(
    "Traits and design",
    options.trait,
    declared(StudyOptions, "environment random"),
    declared(StudyOptions, "factor", help="A fixed factor, such as the replicate, even if it holds numbers."),
    declared(StudyOptions, "covariate weights by transform"),
)


@click.command(
    "trial",
    cls=Command,
    example="--pheno plots.tsv --id-column gen --environment loc --random loc:rep --random loc:rep:block",
    everyday="pheno id_column trait environment random factor covariate out overwrite",
)
@options.heading("Inputs", declared(StudyInputs, "pheno", help="The plots, one in each row."))
@input_options.inputs("covariates geno map ids")
@options.combine(_design, options.running(), input_options.reading(kinship=False))
def trial(*, out: Path, overwrite: bool, report: bool, quiet: bool, **arguments: Any) -> None:
    """Analyse a field trial: line means, BLUPs and heritability."""
    from mmr2.report.trials.write import open_trial_folder, write_trial
    from mmr2.study.load import load_study
    from mmr2.trials import analysis

    terminal, folder = Terminal(quiet), open_trial_folder(out, report=report, overwrite=overwrite)
    with terminal.working(arguments["threads"]):
        # A line's calls do not matter to its plots.
        study = load_study(**accepted_by(load_study, arguments), max_missing_individual=1)
        terminal.hold(study.notes)
        result = analysis.trial(study, trait=arguments["trait"])
        write_trial(result, folder, report=report)
        config.write(folder)
    reml = result.variances[result.variances["method"] == "REML"].drop(columns="method")
    terminal.finish(
        out,
        report=report,
        failed=result.failed,
        notes=result.notes,
        heading=f"{result!r}.",
        findings=[
            Table("Heritability", result.trials.loc[:, :"h2_piepho"], "trials.tsv"),
            Table("Variances by REML", reml, "variances.tsv"),
        ],
    )
