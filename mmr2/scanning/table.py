"""Turns the estimates of the blocks into the table of a scan."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from mmr2.scanning.blocks import FLAGS
from mmr2.scanning.significance import chi2_tail, f_tail, q_values


def scan_table(markers: pd.DataFrame, estimates: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """``estimates`` are (markers,) arrays; ``n``, ``baseline_df`` and ``r2_baseline`` may be scalars."""
    lrt, n, df = estimates["lrt"].astype(float), estimates["n"], estimates.get("df", 1)
    p_value = f_tail(estimates["statistic"].astype(float), n, df, estimates["baseline_df"] - df)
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
    return pd.DataFrame(dict(markers.items()) | columns, copy=False)
