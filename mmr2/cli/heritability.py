"""``mmr2 heritability``."""

from collections.abc import Iterable
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import input_options, options
from mmr2.cli.case_control_options import refuse_given
from mmr2.cli.terminal import Terminal
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.heritability import Heritability

_PUBLISHED = ("published", "se", "case_fraction")


def _number(flag: str, metavar: str, help: str, **settings: Any) -> options.Decorator:
    return click.option(flag, type=float, metavar=metavar, help=help, **settings)


def _names(flag: str, metavar: str, help: str) -> options.Decorator:
    return click.option(flag, multiple=True, metavar=metavar, help=help)


_model = options.combine(
    options.trait,
    _number(
        "--prevalence",
        "K",
        "The share of cases in the population; one value, or one for each --trait.",
        multiple=True,
        required=True,
    ),
    click.option("--case", metavar="VALUE", help="The status of a case; by default detected."),
    click.option("--control", metavar="VALUE", help="The status of a control; by default the other value."),
    _names("--covariate", "COLUMN", "A column to use as a covariate; repeatable."),
    _names("--factor", "COLUMN", "The same, categorical even if it holds numbers."),
    _number(
        "--ld-factor", "B", "Divide estimates by this for imperfect LD; the paper uses 0.875.", default=1.0
    ),
    _number("--mean-ibd", "F", "Multiply the GCR estimates by 1 − this.", default=0.0),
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
    _number("--differential-missing", "P", "Drop markers whose missingness differs by status at this level."),
    _number("--hwe", "P", "Drop markers that fail a Hardy-Weinberg test in controls at this level."),
    _names("--exclude-chrom", "NAME", "A chromosome to leave out, such as X; repeatable."),
    _number(
        "--max-missing-individual", "SHARE", "Highest share of missing calls of an individual.", default=0.5
    ),
    _number("--max-relatedness", "G", "Drop individuals until no pair is related above this."),
    click.option("--structure-test/--no-structure-test", default=True, help="Run Patterson's test."),
    click.option(
        "--thin",
        type=click.IntRange(1),
        metavar="N",
        help="Start that test from every Nth marker; by default from at most 2,000 markers.",
    ),
)
_published = options.combine(
    _number(
        "--published", "H", "Correct this published mixed-model estimate (liability scale), without data."
    ),
    _number("--se", "S", "The standard error of --published."),
    _number("--case-fraction", "P", "The share of cases in the study of --published."),
)


@click.command("heritability")
@options.combine(input_options.pheno, input_options.geno, input_options.map_, input_options.kinship)
@options.combine(input_options.covariates, input_options.ids, _model, _quality, _published)
@options.combine(options.output, options.threads, input_options.reading)
def command(*, out: Path, overwrite: bool, report: bool, quiet: bool, **arguments: Any) -> None:
    """Estimate heritability from cases and controls."""
    from mmr2.report.heritability_files import open_heritability_folder, write_heritability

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
    terminal.say(f"\nWrote {out / 'report.html' if report else out}")
    for trait, reason in result.failed.items():
        terminal.error(f"Failed: {trait!r}. {reason}")
    if result.failed:
        click.get_current_context().exit(1)


def _estimate(arguments: dict[str, Any]) -> "Heritability":
    from mmr2.heritability import estimate_heritability
    from mmr2.liability import check_proportion
    from mmr2.study.load import load_study

    for prevalence in arguments["prevalence"]:  # before large files are read
        check_proportion("--prevalence", prevalence)
    own = signature(estimate_heritability).parameters.keys() - {"study"}
    study = load_study(**_only(arguments, arguments.keys() - own - {*_PUBLISHED}))
    return estimate_heritability(study, **_only(arguments, own))


def _only(arguments: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: arguments[name] for name in names}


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
