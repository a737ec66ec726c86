"""A joint analysis made again from its folder, with everything but the study."""

from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from mmr2.joint.result import JointAnalysis, JointComparison, JointScan
from mmr2.report.association.stored import Stored, stored_thresholds

if TYPE_CHECKING:
    from mmr2.study.study import Study


def stored_analysis(stored: Stored) -> JointAnalysis:
    results, study = stored.results, cast("Study", None)
    if (summary := results.table("trait_summary")) is None:
        summary = pd.DataFrame({"trait": stored.traits})
    comparison = None
    if stored.compared:
        tables = (results.models, results.overlap, results.correlations, results.covariances)
        comparison = JointComparison(study, stored.traits, summary, *tables, {}, ())
    rows = results.table("scans")
    scans = () if rows is None else tuple(_scan(stored, row) for row in rows.to_dict("records"))
    return JointAnalysis(study, summary, comparison, scans, results.table("loci"))


def _scan(stored: Stored, row: dict[str, Any]) -> JointScan:
    table = stored.results.marker_table(row["trait"], row["model"])
    return JointScan(
        traits=stored.traits,
        model=row["model"],
        n=row["n"],
        table=table,
        marker_rows=table.index,
        r2_baseline=float((table["r2_lr"] - table["r2_lr_gain"]).median()),
        thresholds=stored_thresholds(row, stored.scan_options),
        inflation=row["inflation"],
        marker_counts={},
        options=stored.scan_options,
        notes=(),
        steps=() if pd.isna(row["steps"]) else tuple(row["steps"].split("+")),
        refit_threshold=row["refit_threshold"],
    )
