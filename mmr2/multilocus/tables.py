"""The rows of selected.tsv and multi_locus.tsv."""

import math

import numpy as np
import pandas as pd

from mmr2.io.types import MARKER_COLUMNS
from mmr2.lmm.marker_sets import fit_marker_set
from mmr2.loci.clumping import ld_groups
from mmr2.loci.options import ExplainOptions
from mmr2.markers import MarkerSet
from mmr2.models.statistics import r2_lr
from mmr2.multilocus.backward import Levels
from mmr2.multilocus.solver import Selection, Selector
from mmr2.scanning.result import Scan
from mmr2.scanning.significance import inflation

SELECTED_COLUMNS = [
    *("trait", "method", "marker", "chrom", "pos", "beta", "se", "p_value"),
    *(
        "r2_lr_gain",
        "conditional_r2_lr_gain",
        "effect_allele",
        "other_allele",
        "p_alone",
        "genome_wide",
        "lead",
    ),
]
SUMMARY_COLUMNS = ["trait", "method", "model", "selected", "r2_lr_gain", "threshold", "level", "inflation"]


def summary(
    scan: Scan, method: str, levels: Levels, count: int, gain: float, inflation: float
) -> dict[str, object]:
    values = (
        scan.trait,
        method,
        scan.model,
        count,
        gain,
        levels.threshold,
        levels.among(count or 1),
        inflation,
    )
    return dict(zip(SUMMARY_COLUMNS, values, strict=True))


def of_selection(
    scan: Scan, method: str, selection: Selection, selector: Selector
) -> tuple[pd.DataFrame, np.ndarray, dict[str, object]]:
    """The selected markers, the tests of all markers with theirs filled in, and the summary."""
    model, n = selector.model, len(selector.model.y)
    alone = fit_marker_set(model, selector.markers.centred(selection.rows).T).alone
    together, left = fit_marker_set(model, selection.held), 1 - r2_lr(model.fit)
    given = together.conditional
    rows = pd.DataFrame(
        {
            "trait": scan.trait,
            "method": method,
            "row": selection.rows,
            "beta": given.beta,
            "se": given.se,
            "p_value": selection.p_given_rest,
            "r2_lr_gain": -left * np.expm1(-alone.lrt / n),
            "conditional_r2_lr_gain": -left
            * np.exp((given.lrt - together.lrt) / n)
            * np.expm1(-given.lrt / n),
            "p_alone": selection.p_alone,
            "genome_wide": selection.p_given_rest <= selector.levels.threshold,
        }
    )
    tests = selection.tests.copy()
    for name in ("beta", "se", "p_value"):
        tests[name][np.searchsorted(tests["row"], selection.rows)] = rows[name]
    gain = -left * math.expm1(-together.lrt / n)
    others = tests["p_value"][~np.isin(tests["row"], selection.rows)]
    return rows, tests, summary(scan, method, selector.levels, len(rows), gain, inflation(others))


def with_loci(selected: pd.DataFrame, marker_table: pd.DataFrame, markers: MarkerSet) -> pd.DataFrame:
    """Name each marker, and the ``lead`` of the locus that it shares with the other methods' markers."""
    described = marker_table.iloc[selected["row"]][list(MARKER_COLUMNS)].reset_index(drop=True)
    selected = selected.join(described)
    distinct = selected.sort_values("p_value", kind="stable").drop_duplicates("row").reset_index(drop=True)
    rows = distinct["row"].to_numpy()
    loci = ld_groups(distinct, markers.centred(rows), r2=ExplainOptions.clump_r2, reach=None)
    leads = {row: distinct["marker"][locus[0]] for locus in loci for row in rows[locus]}
    return selected.assign(lead=selected["row"].map(leads))
