"""``mmr2 predict``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import config, input_options, model_options, options
from mmr2.cli.help import Command
from mmr2.cli.main_job import on_transform
from mmr2.cli.screen.blocks import Block, Table, Text
from mmr2.cli.terminal import Terminal
from mmr2.prediction.options import PredictOptions

if TYPE_CHECKING:
    from mmr2.prediction.result import Prediction

_SHOWN = ["trait", "model", "n", "r2_lr", "h2_reml", "ability", "ability_se", "slope", "bias"]


@click.command(
    "predict",
    cls=Command,
    example=model_options.EXAMPLE,
    everyday="pheno geno q kinship pedigree single_step covariates trait folds out overwrite",
)
@model_options.study
@options.heading("Prediction", options.declared(PredictOptions))
@options.running(options.seed, options.scheduler, default_out="prediction")
@input_options.reading()
def predict(
    *, out: Path, overwrite: bool, report: bool, quiet: bool, scheduler: str | None, **arguments: Any
) -> None:
    """Predict breeding values, with cross-validation."""
    from mmr2.compute.cluster import connect
    from mmr2.prediction import analysis
    from mmr2.report.prediction.write import open_prediction_folder, write_prediction
    from mmr2.study.load import load_study

    trait, folds = arguments.pop("trait"), PredictOptions(arguments.pop("folds")).folds
    terminal, folder = Terminal(quiet), open_prediction_folder(out, report=report, overwrite=overwrite)
    with connect(scheduler) as client, terminal.working(arguments["threads"], "Reading the inputs"):
        study = load_study(client=client, **arguments)
        terminal.hold(study.notes)
        terminal.stage("Predicting")
        result = analysis.predict(study, trait=trait, folds=folds)
        terminal.stage("Writing")
        write_prediction(result, folder, report=report)
        config.write(folder)
    terminal.finish(
        out,
        report=report,
        failed=result.failed,
        notes=result.notes,
        heading=f"{result!r} (predictions.tsv).{on_transform(study.options.transform)}",
        findings=_findings(result, out),
    )


def _findings(result: "Prediction", out: Path) -> list[Block]:
    from mmr2.models.model import K
    from mmr2.report.prediction.write import effect_files

    title = "Fit and predictive ability" if result.folds else "Fit"
    blocks: list[Block] = [Table(title, result.ability[_SHOWN].dropna(axis=1, how="all"), "ability.tsv")]
    if name := effect_files(result).get((trait := result.traits[0], K.name)):
        blocks.append(Text(f"To score {trait} in another sample: mmr2 score --marker-weights {out / name}"))
    return blocks
