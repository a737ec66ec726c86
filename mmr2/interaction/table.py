"""Turns the estimates of the blocks into the tables of an interaction scan."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mmr2.arrays import Floats
from mmr2.interaction.column import Levels
from mmr2.lmm.environments.null import Point
from mmr2.scanning.significance import chi2_tail, q_values

RARE_IN_LEVEL = "rare_in_level"


def interaction_table(
    markers: pd.DataFrame, found: Mapping[str, np.ndarray], labels: Sequence[str], y: Floats
) -> pd.DataFrame:
    """The columns of every scan describe the interaction, as a term added to the marker's main effect."""
    n, df, baseline = len(y), found["df"].astype(np.int64), found["r2_baseline"]
    collinear, p_value = np.isnan(found["p_main"]), found["p_interaction"]
    lrt_main = np.where(collinear, np.nan, found["lrt_main"])
    lrt = np.where(df > 0, found["lrt_interaction"], np.nan)
    main, joint = (
        -np.expm1(-each / n) * (1 - baseline) for each in (lrt_main, lrt_main + np.nan_to_num(lrt))
    )
    gain = np.where(df > 0, joint - main, np.nan)
    rare = np.isnan(found["beta"][:-1]).any(axis=0)
    columns = {
        "effect_allele_frequency": found["frequency"],
        "n": np.full(len(df), n, np.int64),
        "beta": found["beta"][-1],
        "se": found["se"][-1],
        "lrt": lrt,
        "p_lrt": chi2_tail(lrt, np.maximum(df, 1)),
        "p_value": p_value,
        "q_value": q_values(p_value),
        "r2_lr": baseline + joint,
        "r2_lr_gain": gain,
        "r2_lr_partial": -np.expm1(-lrt / n),
        "h2": np.where(collinear, np.nan, found["h2"]),
        "flag": np.select([collinear, rare], ["collinear", RARE_IN_LEVEL], ""),
        "df": df,
        "pve": np.where(df > 0, found["explained"] / y.var(ddof=1), np.nan),
        **{name: found[name] for name in ("beta_main", "se_main", "p_main")},
        "r2_lr_gain_main": main,
        "beta_interaction": found["beta"][-1],
        "se_interaction": found["se"][-1],
        "p_interaction": p_value,
        "r2_lr_gain_interaction": gain,
        "p_joint": found["p_joint"],
        "r2_lr_gain_joint": joint,
    }
    for index, label in enumerate(labels):
        columns |= {f"{name}_at_{label}": found[name][index] for name in ("beta", "se")}
    return pd.DataFrame(dict(markers.items()) | columns)


def variance_table(null: Point, levels: Levels) -> pd.DataFrame:
    """term, level, variance and se. A kinship's variance is its multiplier times its scale."""
    model, layout = null.of, null.of.layout
    assert null.optimum is not None
    names = list(levels.labels)
    if levels.values is not None and layout.values is not None:
        at = levels.values if layout.discrete else levels.values[np.searchsorted(layout.values, layout.knots)]
        names = [f"{value:g}" for value in at]
    rows = [
        (
            term.name + f":{levels.name}" * term.varies,
            None if term.level is None else names[term.level],
        )
        for term in model.terms
    ]
    table = pd.DataFrame([*rows, *(("residual", name) for name in names)], columns=["term", "level"])
    scales = np.append(model.scales, np.ones(len(names)))
    return table.assign(variance=null.values * scales, se=null.optimum.se * scales)
