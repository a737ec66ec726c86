"""What the report needs beyond the result's own tables, so that the folder alone is enough to draw it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mmr2.association.result import Analysis
from mmr2.compute.runner import Runner
from mmr2.models.checks.study import StudyChecks
from mmr2.models.histogram import histogram
from mmr2.models.model import K, Model, P, Term
from mmr2.population.result import with_ids
from mmr2.report.files.folder import ResultFolder
from mmr2.report.trials.text import first_stage_sentences
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.study.trait_data import TraitData

if TYPE_CHECKING:
    from mmr2.comparison.result import Comparison
    from mmr2.loci.result import Explanation

REPORT_DATA = "report_data"
# K and P are computed just for a picture only in a study no larger than this.
SMALL_INDIVIDUALS = 1000
SMALL_CALLS = 20_000_000
PICTURED_INDIVIDUALS = 500
"""A heat map has about this many pixels a side."""
PICTURED_MARKERS = 6
_COPIES = "Only the first of each set is analysed"


def write_scan_data(scans: Sequence[Scan], folder: ResultFolder) -> dict[str, Any]:
    """Returns what run.json keeps of them."""
    if rows := [(scan.trait, scan.model, scan.r2_baseline) for scan in scans]:
        _write(folder, "scans", pd.DataFrame(rows, columns=["trait", "model", "r2_baseline"]))
    levels = {
        scan.trait: getattr(scan, "values", None) or dict.fromkeys(scan.levels)
        for scan in scans
        if hasattr(scan, "levels")
    }
    return {"interaction_levels": levels} if levels else {}


def write_study_data(
    analysis: Analysis, traits: Sequence[str], folder: ResultFolder, *, report: bool
) -> dict[str, Any]:
    """Returns what run.json keeps of the study. Without a ``report``, nothing is computed for a picture."""
    study, used = analysis.study, _terms_used(analysis)
    checks = StudyChecks(study, used, Runner(study.threads))
    rows, staged, copies, replicated = [], [], False, False
    known: dict[str, TraitData] = {data.name: data for data in analysis._analysed}
    for trait in traits:
        data = known.get(trait) or checks.analysed(study.trait_data(trait))
        rows.append(_distribution(data))
        copies |= any(_COPIES in note for note in data.notes)
        replicated |= data.records.replicated
        staged += [data] * bool(study.options.design_terms or study.phenotypes.trait_weights)
    _write(folder, "distributions", pd.DataFrame(rows))
    pictures = dict(_population(study, used, report=report))
    for name, table in pictures.items():
        _write(folder, name, table, digits=4)
    if analysis.comparison is not None and analysis.comparison.choice.calibrations:
        _write(folder, "model_qq", _model_qq(analysis.comparison))
    if analysis.explanation is not None and len(classes := _by_genotype(analysis.explanation)):
        _write(folder, "genotypes", classes)
    if analysis.scans and analysis.scans[0].options.keep_p is not None:
        ends = study.marker_table.groupby("chrom", sort=False, observed=True)["pos"].agg(["min", "max"])
        _write(folder, "chromosomes", ends.set_axis(["start", "end"], axis=1).reset_index())
    relationships = study.relationships
    return study_facts(study) | {
        "covariates": list(study.phenotypes.covariates.columns),
        "first_stage": list(first_stage_sentences(staged)) if staged else [],
        "copies_left_out": copies,
        "replicates": "records" if replicated else "mean" if _has_replicates(study) else None,
        "kinships": {name: given is None for name, given in relationships.kinships.items()},
        "main_kinship": relationships.main if relationships.has_kinship else None,
        "iterative": _is_iterative(study),
        "single_step": relationships.single_step is not None,
        "q_columns": None if study.q is None else study.q.shape[1],
        "p_columns": study.p.shape[1] if P in used and study.p is not None else None,
        "p_variance": None if relationships.p_variance is None else list(relationships.p_variance),
    }


def study_facts(study: Study) -> dict[str, Any]:
    if study.genotypes is None or study.markers is None:
        return {}
    return {"markers": study.markers.n_markers, "map_unit": study.genotypes.map_unit}


def _write(folder: ResultFolder, name: str, table: pd.DataFrame, digits: int = 10) -> None:
    folder.write_table(f"{REPORT_DATA}/{name}.tsv", table, digits=digits)


def _terms_used(analysis: Analysis) -> set[Term]:
    models = {scan.model for scan in analysis.scans}
    if analysis.comparison is not None:
        models |= set(analysis.comparison.models["model"])
    elif analysis.explanation is not None:
        models |= set(analysis.explanation.joint_r2["model"])
    return {term for model in models for term in Model.named(model).terms}


def _spaced(values: Iterable[float], spec: str) -> str:
    """A curve in one cell, which keeps the tables of thousands of traits short."""
    return " ".join(format(value, spec) for value in np.asarray(values).tolist())


def _distribution(data: TraitData) -> dict[str, object]:
    y, (counts, edges) = data.y, histogram(data.y)
    return {
        "trait": data.name,
        "transform": data.transform,
        "individuals": len(data.rows),
        "n": len(y),
        "mean": y.mean(),
        "sd": y.std(ddof=1),
        "lowest": y.min(),
        "median": np.median(y),
        "highest": y.max(),
        "skewness": pd.Series(y).skew(),
        "first_edge": edges[0],
        "last_edge": edges[-1],
        "counts": _spaced(counts, "d"),
    }


def _is_small(study: Study) -> bool:
    count = len(study.individuals)
    to_read = study.markers.n_markers if study.markers and study.relationships.marker_counts is None else 0
    return count <= SMALL_INDIVIDUALS and count * to_read <= SMALL_CALLS


def _is_iterative(study: Study) -> bool:
    return bool(getattr(study.relationships, "is_implicit", False))


def _population(study: Study, used: set[Term], *, report: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    relationships, eager = study.relationships, report and _is_small(study)
    if study.q is not None:
        yield "q", with_ids(study.q)
    if (eager or P in used or relationships.given_p is not None) and (p := study.p) is not None:
        yield "p", with_ids(p.iloc[:, :2])
    if not (relationships.has_kinship and (eager or K in used or relationships.given_kinship is not None)):
        return
    if not _is_iterative(study):
        kinship, ids = relationships.kinship(Runner(study.threads, study.client)), study.individuals
    elif report and (sample := study.kinship) is not None:  # it takes a pass over the markers
        kinship, ids = sample.to_numpy(), sample.index
    else:
        return
    rows = np.linspace(0, len(ids) - 1, min(len(ids), PICTURED_INDIVIDUALS)).round().astype(int)
    yield "kinship", with_ids(pd.DataFrame(kinship[np.ix_(rows, rows)], ids[rows]))


def _model_qq(comparison: "Comparison") -> pd.DataFrame:
    rows = [
        (trait, model, _spaced(found.ranks, "d"), _spaced(found.p_values, ".3g"))
        for trait, models in comparison.choice.calibrations.items()
        for model, found in models.items()
    ]
    return pd.DataFrame(rows, columns=["trait", "model", "ranks", "p_values"])


def _by_genotype(explanation: "Explanation") -> pd.DataFrame:
    """Of the markers that were named or selected forward; a locus's lead has its regional figure."""
    from mmr2.loci.result import LEADS

    others = explanation.marker_r2[explanation.marker_r2["source"] != LEADS]
    chosen = others[["trait", "marker"]].drop_duplicates().groupby("trait").head(PICTURED_MARKERS)
    rows = []
    for trait, marker in chosen.itertuples(index=False):
        called = explanation.by_genotype(trait, marker).dropna()
        allele = explanation.effect_allele(trait, marker)
        rows.append((trait, marker, allele, _spaced(called["dosage"], "g"), _spaced(called["value"], "g")))
    return pd.DataFrame(rows, columns=["trait", "marker", "effect_allele", "dosages", "values"])


def _has_replicates(study: Study) -> bool:
    ids, environments = study.phenotypes.values.index, study.phenotypes.environments
    keys = ids if environments is None else pd.MultiIndex.from_arrays([ids, environments])
    return bool(keys.has_duplicates)
