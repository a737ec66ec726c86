"""``mmr2 heritability``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import input_options, options
from mmr2.cli.options import accepted_by, number, refuse_given, repeatable
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.heritability import Heritability

_PUBLISHED = ("published", "se", "case_fraction")


_model = options.combine(
    options.trait,
    number(
        "--prevalence",
        "K",
        "The share of cases in the population; one value, or one for each --trait.",
        multiple=True,
        required=True,
    ),
    options.case_status,
    options.covariate_columns,
    number(
        "--ld-factor", "B", "Divide estimates by this for imperfect LD; the paper uses 0.875.", default=1.0
    ),
    number("--mean-ibd", "F", "Multiply the GCR estimates by 1 − this.", default=0.0),
    click.option("--kinship-as-given", is_flag=True, help="Never centre or rescale the relationships."),
    click.option(
        "--lmm-limit",
        type=click.IntRange(0),
        default=5000,
        metavar="N",
        help="With more individuals, skip the mixed model and take relationships in tiles.",
    ),
)
_quality = options.combine(
    options.marker_filters,
    number("--differential-missing", "P", "Drop markers whose missingness differs by status at this level."),
    number("--hwe", "P", "Drop markers that fail a Hardy-Weinberg test in controls at this level."),
    repeatable("--exclude-chrom", "NAME", "A chromosome to leave out, such as X; repeatable."),
    number(
        "--max-missing-individual", "SHARE", "Highest share of missing calls of an individual.", default=0.5
    ),
    number("--max-relatedness", "G", "Drop individuals until no pair is related above this."),
    click.option("--structure-test/--no-structure-test", default=True, help="Run Patterson's test."),
    click.option(
        "--thin",
        type=click.IntRange(1),
        metavar="N",
        help="Start that test from every Nth marker; by default from at most 2,000 markers.",
    ),
)
_published = options.combine(
    number(
        "--published", "H", "Correct this published mixed-model estimate (liability scale), without data."
    ),
    number("--se", "S", "The standard error of --published."),
    number("--case-fraction", "P", "The share of cases in the study of --published."),
)


@click.command("heritability")
@options.combine(input_options.pheno, input_options.geno, input_options.map_, input_options.kinship)
@options.combine(input_options.covariates, input_options.ids, _model, _quality, _published)
@options.combine(options.output, options.threads, input_options.reading)
def command(*, out: Path, overwrite: bool, report: bool, quiet: bool, **arguments: Any) -> None:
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
    terminal.notes([*result.notes, *result.warnings])
    terminal.table("Heritability of liability", result.table.loc[:, :"flag"], file="heritability.tsv")
    terminal.finish(out, report=report, failed=result.failed)


def _estimate(arguments: dict[str, Any]) -> "Heritability":
    from mmr2.heritability import estimate_heritability
    from mmr2.liability import check_proportion
    from mmr2.study.load import load_study

    for prevalence in arguments["prevalence"]:  # before large files are read
        check_proportion("--prevalence", prevalence)
    study = load_study(**accepted_by(load_study, arguments))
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
