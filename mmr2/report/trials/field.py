"""The field map of a trial's report, where the plots have rows and columns."""

import math
from functools import partial

import pandas as pd

from mmr2.plots.trials import plot_field, rows_of
from mmr2.report.pages.blocks import Block, Figure, Paragraph
from mmr2.study.first_stage.names import BLOCK, COLUMN, REPLICATE, ROW, SITE, is_a
from mmr2.trials.result import Trial

_FIELDS_SHOWN = 12
_MOST_CELLS = 1_000_000


def field_blocks(result: Trial, trait: str) -> list[Block]:
    rows = rows_of(result.residuals, trait)
    axes = [name for kind in (ROW, COLUMN) for name in rows if is_a(kind, name)][:2]
    if len(axes) < 2 or (rows := rows.dropna(subset=axes)).empty:
        return []
    # Rows and columns may be counted afresh in each environment, replicate or block.
    keys = ["environment"] * bool(rows["environment"].notna().any())
    for name in (name for kind in (SITE, REPLICATE, BLOCK) for name in rows if is_a(kind, name)):
        if _clashes(rows, [*keys, name, *axes]) < _clashes(rows, [*keys, *axes]):
            keys.append(name)
    if _clashes(rows, [*keys, *axes]) > len(rows) / 2:
        return [Paragraph(f"There is no map, because many plots share one {axes[0]} and {axes[1]}.")]
    fields = list(rows.groupby(keys, sort=False, dropna=False)) if keys else [((), rows)]
    shown = [(key, own) for key, own in fields[:_FIELDS_SHOWN] if own[axes].nunique().prod() <= _MOST_CELLS]
    if not shown:
        return []
    columns = min(len(shown), 3)
    size = (7.2 if columns > 1 else 4.2, (2.2 if columns > 1 else 3.4) * math.ceil(len(shown) / columns))
    rest = f" The first {len(shown)} of {len(fields):,} fields are shown." * (len(shown) < len(fields))
    captions = {
        "value": "The plots as measured.",
        "studentised": "Studentised residuals, with a cross on each outlying plot. Patches or stripes are a "
        "trend that the model has not removed.",
    }
    return [
        Figure(
            f"field_{value}_{trait}",
            caption + rest,
            [
                partial(plot_field, own, axes[0], axes[1], value, title=", ".join(map(str, key)))
                for key, own in shown
            ],
            size=size,
            columns=columns,
        )
        for value, caption in captions.items()
    ]


def _clashes(rows: pd.DataFrame, keys: list[str]) -> int:
    return int(rows.duplicated(list(dict.fromkeys(keys))).sum())
