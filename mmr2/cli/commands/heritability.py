"""``mmr2 heritability``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import config, input_options, options
from mmr2.cli.help import Command
from mmr2.cli.options import accepted_by, declared, number, refuse_given
from mmr2.cli.screen.blocks import Table
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError
from mmr2.heritability.options import HeritabilityOptions
from mmr2.study.options import StudyOptions

if TYPE_CHECKING:
    from mmr2.heritability import Heritability

_PUBLISHED = ("published", "se", "case_fraction")

_model = options.heading(
    "Model",
    options.trait,
    number(
        "--prevalence",
        "K",
        "Share of cases in the population. One value, or one for each --trait.",
        multiple=True,
        required=True,
    ),
    options.case_status,
    options.covariate_columns,
    declared(HeritabilityOptions, "ld_factor mean_ibd lmm_limit"),
    declared(StudyOptions, "kinship_as_given", help="Never centre or rescale the relationships."),
)
_quality = options.heading(
    "Quality control",
    options.marker_filters,
    declared(HeritabilityOptions, "differential_missing hwe exclude_chrom max_missing_individual"),
    declared(HeritabilityOptions, "max_relatedness structure_test thin"),
)
_published = options.heading(
    "Without data",
    number("--published", "H", "Correct this published mixed-model estimate (liability scale)."),
    number("--se", "S", "Standard error of --published."),
    number("--case-fraction", "P", "Share of cases in the study of --published."),
)


@click.command(
    "heritability",
    cls=Command,
    example="--geno study.bed --prevalence 0.01",
    everyday="pheno geno kinship covariates trait prevalence case max_relatedness published out overwrite",
)
@input_options.inputs("pheno geno map kinship covariates ids")
@options.combine(_model, _quality, _published, options.running(), input_options.reading())
def heritability(*, out: Path, overwrite: bool, report: bool, quiet: bool, **arguments: Any) -> None:
    """Estimate heritability from cases and controls."""
    from mmr2.report.heritability.write import open_heritability_folder, write_heritability

    terminal, from_data = Terminal(quiet), arguments["published"] is None
    report = report and from_data
    if from_data:
        refuse_given(_PUBLISHED, "goes only with --published")
    else:
        refuse_given(
            arguments.keys() - {*_PUBLISHED, "prevalence", "threads"}, "does not go with --published"
        )
    folder = open_heritability_folder(out, report=report, overwrite=overwrite)
    with terminal.working(arguments["threads"]):
        result = _estimate(arguments) if from_data else _correct(**arguments)
        write_heritability(result, folder, report=report)
        config.write(folder)
    terminal.finish(
        out,
        report=report,
        failed=result.failed,
        notes=[*result.warnings, *result.notes],
        heading="" if result.study is None else f"{result.study!r}.",
        findings=[Table("Heritability of liability", result.table.loc[:, :"flag"], "heritability.tsv")],
    )


def _estimate(arguments: dict[str, Any]) -> "Heritability":
    from mmr2.heritability import estimate_heritability
    from mmr2.liability import check_proportion
    from mmr2.study.load import load_study

    for prevalence in arguments["prevalence"]:  # before large files are read
        check_proportion("--prevalence", prevalence)
    # Each trait applies that limit within its own sample.
    study = load_study(**accepted_by(load_study, arguments | {"max_missing_individual": 1}))
    return estimate_heritability(study, **accepted_by(estimate_heritability, arguments))


def _correct(
    *,
    published: float,
    se: float | None,
    prevalence: tuple[float, ...],
    case_fraction: float | None,
    **_: Any,
) -> "Heritability":
    from mmr2.heritability import correct_published

    if case_fraction is None or len(prevalence) > 1:
        raise InputError("--published needs one --prevalence, and the study's --case-fraction.")
    return correct_published(published, se=se, prevalence=prevalence[0], case_fraction=case_fraction)
