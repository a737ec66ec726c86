"""The distribution of each trait."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mmr2.plots.samples import draw_histogram
from mmr2.report.association.scope import FEW_TRAITS, MAX_PAGES, Trait
from mmr2.report.association.sketches import histogram_sketch
from mmr2.report.association.stored import Stored, unspaced
from mmr2.report.pages.blocks import Block, Details, Figure, FigureRow, Sketch, Table
from mmr2.report.pages.cells import number

COLUMNS = 3
LABELS = {"trait": "Trait", "n": "n", "mean": "Mean", "sd": "SD"} | {
    name: name.capitalize() for name in ("lowest", "median", "highest", "skewness")
}


def blocks(trait: Trait) -> list[Block]:
    rows = trait.stored.data("distributions", trait.name)
    return [
        replace(_sketch(row, f"n = {row.n:,}, mean {number(row.mean)}, SD {number(row.sd)}"), aside=True)
        for row in (() if rows is None else rows.itertuples())
    ]


def summary(stored: Stored) -> list[Block]:
    if (frame := stored.data("distributions")) is None:
        return []
    frame, many = frame.assign(trait=frame["trait"].map(stored.label)), len(frame) > FEW_TRAITS
    formats = dict.fromkeys(list(LABELS)[2:], "") | {"skewness": ".2f"}
    shown = frame[list(LABELS)].astype(dict.fromkeys(formats, float))
    table = Table(shown, labels=LABELS, formats=formats, sortable=many, searchable=many)
    rows = list(frame.head(MAX_PAGES).itertuples())
    picture = FigureRow([_sketch(row, row.trait) for row in rows]) if many else _figure(rows)
    return [Details("The values analysed, and their distributions", [table, picture])]


def _sketch(row: Any, caption: str) -> Sketch:
    return histogram_sketch(unspaced(row.counts), row.lowest, row.highest, caption)


def _figure(rows: list[Any]) -> Figure:
    columns, panels = min(COLUMNS, len(rows)), []
    for row in rows:
        counts = unspaced(row.counts).astype(int)
        edges = np.linspace(row.first_edge, row.last_edge, len(counts) + 1)
        panels.append(partial(draw_histogram, counts, edges, row.trait))
    size = (2.4 * columns, 1.9 * math.ceil(len(rows) / columns))
    return Figure("distributions", "The distribution of each trait.", panels, size=size, columns=columns)
