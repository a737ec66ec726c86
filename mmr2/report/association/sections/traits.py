"""The distribution of each trait."""

import math
from functools import partial

import pandas as pd

from mmr2.association.result import Analysis
from mmr2.compute.runner import Runner
from mmr2.models.checks.study import StudyChecks
from mmr2.plots import plot_distribution
from mmr2.report.association.scope import FEW_TRAITS, panel_traits, terms_used
from mmr2.report.association.sketches import histogram_sketch
from mmr2.report.pages.blocks import Block, Details, Figure, FigureRow, Section, Table
from mmr2.study.trait_data import TraitData
from mmr2.study.transform import labelled

COLUMNS = 3


def analysed_traits(analysis: Analysis) -> list[TraitData]:
    """Each trait as the models saw it."""
    study = analysis.study
    checks = StudyChecks(study, terms_used(analysis), Runner(study.threads))
    return [checks.analysed(study.trait_data(trait)) for trait in analysis.traits]


def section(analysis: Analysis) -> Section:
    values = [
        pd.Series(data.y, name=labelled(data.name, data.transform)) for data in analysed_traits(analysis)
    ]
    rows = [(y.name, len(y), y.mean(), y.std(), y.min(), y.median(), y.max(), y.skew()) for y in values]
    frame = pd.DataFrame(
        rows, columns=["Trait", "n", "Mean", "SD", "Lowest", "Median", "Highest", "Skewness"]
    )
    many = len(values) > FEW_TRAITS
    table = Table(frame, "The values analysed.", formats={"Skewness": ".2f"}, sortable=many, searchable=many)
    return Section(
        "Traits", [table, _sketches(values[: len(panel_traits(analysis))]) if many else _figure(values)]
    )


def _figure(values: list[pd.Series]) -> Block:
    columns = min(COLUMNS, len(values))
    size = (2.4 * columns, 1.9 * math.ceil(len(values) / columns))
    panels = [partial(plot_distribution, y) for y in values]
    return Figure("distributions", "The distribution of each trait.", panels, size=size, columns=columns)


def _sketches(values: list[pd.Series]) -> Block:
    sketches = [histogram_sketch(y.to_numpy(), y.name) for y in values]
    return Details(f"Distributions of {len(values)} traits", [FigureRow(sketches)])
