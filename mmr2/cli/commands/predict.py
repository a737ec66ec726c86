"""``mmr2 predict``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mmr2.cli import input_options, model_options, options
from mmr2.cli.help import Command
from mmr2.cli.terminal import Terminal
from mmr2.prediction.options import PredictOptions

if TYPE_CHECKING:
    from mmr2.prediction.result import Prediction

_SHOWN = ["trait", "model", "n", "r2_lr", "h2_reml", "ability", "ability_se", "slope", "bias"]


@click.command(
    "predict",
    cls=Command,
    example=model_options.EXAMPLE,
    everyday="pheno geno q kinship pedigree single_step covariates trait folds out overwrite threads",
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
    from mmr2.errors import InputError
    from mmr2.prediction import analysis
    from mmr2.report.prediction.write import open_prediction_folder, write_prediction
    from mmr2.study.load import load_study

    trait, folds = arguments.pop("trait"), PredictOptions(arguments.pop("folds")).folds
    terminal, folder = Terminal(quiet), open_prediction_folder(out, report=report, overwrite=overwrite)
    with connect(scheduler) as client, terminal.working(arguments["threads"]):
        study = load_study(client=client, **arguments)
        try:
            result = analysis.predict(study, trait=trait, folds=folds)
        except InputError:
            terminal.notes(study.notes)
            raise
        write_prediction(result, folder, report=report)
    _summarise(result, terminal, out)
    terminal.finish(out, report=report, failed=result.failed)


def _summarise(result: "Prediction", terminal: Terminal, out: Path) -> None:
    from mmr2.models.model import K
    from mmr2.report.prediction.write import effect_files

    terminal.notes(result.notes)
    terminal.say(f"\n{result!r} (predictions.tsv).")
    if (transform := result.study.options.transform) != "none":
        terminal.say(f"Every table is for traits transformed by {transform}.")
    title = "Fit and predictive ability" if result.folds else "Fit"
    terminal.table(title, result.ability[_SHOWN].dropna(axis=1, how="all"), file="ability.tsv")
    if name := effect_files(result).get((trait := result.traits[0], K.name)):
        terminal.say(f"\nTo score {trait} in another sample, give `mmr2 score` --marker-weights {out / name}")
