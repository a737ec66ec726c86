"""Which correction to use: the models side by side, and the one recommended."""

from functools import partial

import pandas as pd

from mmr2.comparison.choice import ModelChoice
from mmr2.comparison.rule import MAX_INFLATION
from mmr2.plots.choice import plot_model_qq
from mmr2.report.association.scope import Trait
from mmr2.report.association.sketches import qq_sketch
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Figure, Paragraph, Table

LABELS = {
    "model": "Model",
    "r2_lr": "R²LR",
    "bic": "BIC",
    "delta_bic": "BIC above the lowest",
    "inflation": "λGC",
    "recommended": "Recommended",
}
FORMATS = {"r2_lr": ".3f", "bic": ".1f", "delta_bic": ".1f", "inflation": ".2f"}
RULE = (
    "The model recommended has the lowest BIC among those whose marker tests are not inflated: λGC at most "
    f"{MAX_INFLATION}, or somewhat more when there are few markers. R²LR cannot choose, because it rises "
    "with every term. The uncorrected model is listed as none."
)


def guide(stored: Stored) -> dict[str, list[Block]]:
    choice = stored.choice
    return {} if choice is None else {"Which correction to use": [Paragraph(f"{RULE} {choice.basis}")]}


def blocks(trait: Trait) -> list[Block]:
    if (choice := trait.stored.choice_for(trait.name)) is None:
        return []
    advice = Paragraph(choice.advice(trait.name, trait.stored.scan_models))
    return [advice, _table(choice.table), *_figure(trait, choice)]


def _table(rows: pd.DataFrame) -> Table:
    frame = rows[list(LABELS)].dropna(axis=1, how="all")
    frame = frame.assign(recommended=frame["recommended"].map({True: "yes", False: ""}))
    return Table(frame, "As in model_choice.tsv.", labels=LABELS, formats=FORMATS)


def _figure(trait: Trait, choice: ModelChoice) -> list[Block]:
    if not choice.calibrations:
        return []
    caption = (
        "P-values under each model against those expected by chance. A well calibrated model follows the "
        "diagonal until the true hits."
    )
    if not trait.drawn:
        found = choice.calibrations[trait.name]
        curves = {model: (each.ranks, each.p_values, each.markers) for model, each in found.items()}
        return [qq_sketch(curves, caption)]
    draw = partial(plot_model_qq, choice, trait.name, title=trait.label)
    legend = "The legend gives λGC, and the thick line is the recommended model."
    return [Figure(f"qq_by_model.{trait.name}", f"{caption} {legend}", draw, size=(3.6, 2.9))]
