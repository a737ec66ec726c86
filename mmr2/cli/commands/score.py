"""``mmr2 score``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import config, input_options, options
from mmr2.cli.help import Command
from mmr2.cli.options import declared, repeatable
from mmr2.cli.screen.blocks import Block, Table
from mmr2.cli.terminal import Terminal
from mmr2.study.options import StudyInputs

if TYPE_CHECKING:
    from mmr2.scores import Evaluation

_SHOWN = ("group", "score", "n", "r2", "se", "lower", "upper", "p_value", "r2_null", "auc", "r2_liability")


def _numbers(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> list[Any]:
    return [click.FLOAT(part, param, ctx) for text in given for part in text.split(",")]


def _fields(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    if any("=" not in text for text in given):
        raise click.BadParameter("write FIELD=COLUMN, such as effect_allele=Allele2.")
    return dict(text.split("=", 1) for text in given)


@click.command(
    "score",
    cls=Command,
    example="--table scores.sscore --pheno traits.csv --outcome height",
    everyday="table outcome score pheno covariates prevalence bootstrap geno marker_weights out overwrite",
)
@repeatable("--table", "FILE...", "Scores: any table, or PLINK .sscore or .profile files.")
@click.option("--outcome", metavar="COLUMN", help="The column to predict; without a header, its number.")
@repeatable("--score", "COLUMN...", "Scores to judge; A+B fits two together. By default all.")
@declared(StudyInputs, "pheno", help="Traits, if the table does not hold the outcome.")
@repeatable("--covariates", "FILE|COLUMN...", "A file of covariates, or names of columns.")
@options.covariate_columns
@click.option("--by", metavar="COLUMN", help="Analyse each level of this column apart, and compare them.")
@click.option("--prevalence", type=float, metavar="K", help="Share of cases in the population.")
@options.case_status
@repeatable(
    "--expected-share", "SHARE...", "Each score's share of markers: test enrichment.", callback=_numbers
)
@click.option(
    "--bootstrap",
    default=0,
    metavar="N",
    type=click.IntRange(0),
    help="Replicates for 95% intervals; try 1000.",
)
@options.seed
@options.heading(
    "Computing scores",
    input_options.inputs("geno map"),
    click.option(
        "--marker-weights", metavar="FILE", help="Marker effects, such as a scan table, to score --geno."
    ),
    repeatable("--p-threshold", "P...", "A score for each; by default 12 from 5e-8 to 1.", callback=_numbers),
    click.option(
        "--ambiguous",
        type=click.Choice(["auto", "keep", "drop"]),
        default="auto",
        help="A/T and C/G markers; auto drops them if others show a change of strand.",
    ),
    repeatable("--marker-column", "FIELD=COLUMN", "Name a column of --marker-weights.", callback=_fields),
)
@options.running()
@input_options.reading(kinship=False)
def score(
    *, out: Path, overwrite: bool, report: bool, quiet: bool, threads: int | None, **arguments: Any
) -> None:
    """Judge polygenic scores: R² and tests between them."""
    from mmr2.report.scores.write import open_score_folder, write_evaluation
    from mmr2.scores import evaluate

    terminal, folder = Terminal(quiet), open_score_folder(out, report=report, overwrite=overwrite)
    with terminal.working(threads):
        evaluation = evaluate(**arguments)
        write_evaluation(evaluation, folder, report=report)
        config.write(folder)
    tables = list(_findings(evaluation))
    terminal.finish(
        out,
        report=report,
        notes=evaluation.notes,
        heading=f"{evaluation!r}." + f" {evaluation.case!r} is the case." * (evaluation.case is not None),
        findings=tables[:2],
        more=tables[2:],
    )


def _findings(evaluation: "Evaluation") -> Iterator[Block]:
    scores = evaluation.scores.filter(_SHOWN).dropna(axis=1, how="all")
    yield Table("R²", scores.sort_values("r2", ascending=False, kind="stable"), "scores.tsv", order="best")
    if evaluation.enrichment is not None:
        yield Table("Enrichment", evaluation.enrichment, "enrichment.tsv")
    if evaluation.group_differences is not None:
        yield Table("Between groups", evaluation.group_differences, "group_differences.tsv")
    if evaluation.scores["score"].nunique() > 3:
        yield Table("Against the best", evaluation.against_best, "against_best.tsv")
    else:
        shown = ["group", "first", "second", "difference", "se", "lower", "upper", "p_value", "comparison"]
        yield Table("Differences", evaluation.differences.filter(shown), "differences.tsv")
