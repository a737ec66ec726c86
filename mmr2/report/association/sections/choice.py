"""Which correction to use: the models side by side, and the one recommended."""

import math
from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.comparison.choice import ModelChoice
from mmr2.comparison.rule import MAX_INFLATION
from mmr2.plots.choice import plot_model_qq
from mmr2.report.association.scope import FEW_TRAITS, featured_traits, panel_traits, trait_label
from mmr2.report.pages.blocks import Block, Bullets, Figure, Paragraph, Remark, Section, Selector, Table

TITLE = "Which correction to use"
COLUMNS = 3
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


def section(analysis: Analysis) -> Section:
    if analysis.comparison is None:
        return Section(TITLE, [])
    choice, scanned = analysis.comparison.choice, analysis.scan_models
    by_trait = choice.table.groupby("trait", sort=False)
    many = len(analysis.traits) > FEW_TRAITS
    panels: dict[str, list[Block]] = {
        trait: [*[Remark(choice.advice(trait, scanned))] * many, _table(by_trait.get_group(trait))]
        for trait in panel_traits(analysis)
        if trait in by_trait.groups
    }
    return Section(
        TITLE,
        [
            Bullets(
                [choice.tally(scanned)]
                if many
                else [f"{trait_label(analysis, trait)}: {choice.advice(trait, scanned)}" for trait in panels]
            ),
            Paragraph(f"{RULE} {choice.basis}"),
            *_figure(analysis, choice),
            Selector("Trait", panels),
        ],
    )


def _table(rows: pd.DataFrame) -> Table:
    frame = rows[list(LABELS)].dropna(axis=1, how="all")
    frame = frame.assign(recommended=frame["recommended"].map({True: "yes", False: ""}))
    return Table(frame, "As in model_choice.tsv.", labels=LABELS, formats=FORMATS)


def _figure(analysis: Analysis, choice: ModelChoice) -> list[Block]:
    traits = [trait for trait in featured_traits(analysis) if trait in choice.calibrations]
    if not traits:
        return []
    columns = min(COLUMNS, len(traits))
    size = (min(3.6 * columns, 7.2), 2.9 * math.ceil(len(traits) / columns))
    caption = (
        "P-values under each model against those expected by chance, with λGC in the legend. A well "
        "calibrated model follows the diagonal until the true hits. The thick line is the recommended model."
    )
    panels = [partial(plot_model_qq, choice, trait, title=trait_label(analysis, trait)) for trait in traits]
    return [Figure("qq_by_model", caption, panels, size=size, columns=columns)]
