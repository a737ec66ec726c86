"""Turns the estimates of the blocks into the table of a scan."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.arrays import Floats
from mmr2.scanning.blocks import FLAGS
from mmr2.scanning.significance import chi2_tail, f_tail, q_values


def p_values(estimates: Mapping[str, np.ndarray]) -> Floats:
    """From the statistic, except where a calibrated test has given its own."""
    df = estimates.get("df", 1)
    p = f_tail(estimates["statistic"].astype(float), estimates["n"], df, estimates["baseline_df"] - df)
    return np.where(np.isnan(estimates["p"]), p, estimates["p"]) if "p" in estimates else p


def scan_table(
    markers: pd.DataFrame, estimates: Mapping[str, np.ndarray], trait_variance: float, *, logistic: bool
) -> pd.DataFrame:
    """``estimates`` are (markers,) arrays; ``n``, ``baseline_df`` and ``r2_baseline`` may be scalars."""
    lrt, n, df = estimates["lrt"].astype(float), estimates["n"], estimates.get("df", 1)
    p_value = p_values(estimates)
    partial = -np.expm1(-lrt / n)
    gain = partial * (1 - estimates["r2_baseline"])
    columns = {
        "effect_allele_frequency": estimates["frequency"],
        "n": np.full(len(lrt), n, np.int64),
        "beta": estimates["beta"].astype(float),
        "se": estimates["se"].astype(float),
        "lrt": lrt,
        "p_lrt": chi2_tail(lrt, df),
        "p_value": p_value,
        "q_value": q_values(p_value),
        "r2_lr": estimates["r2_baseline"] + gain,
        "r2_lr_gain": gain,
        "r2_lr_partial": partial,
        "h2": estimates["h2"].astype(float),
        "flag": pa.array(FLAGS).take(estimates["flag"]).to_pandas(),
    }
    if "df" in estimates:
        columns["df"] = np.nan_to_num(df, nan=1).astype(np.int64)
    columns["pve"] = columns["beta"] ** 2 * estimates["variance"] / trait_variance
    if logistic:
        columns |= {name: estimates[name].astype(float) for name in ("p_score", "log_odds", "log_odds_se")}
    return pd.DataFrame(dict(markers.items()) | columns, copy=False)
