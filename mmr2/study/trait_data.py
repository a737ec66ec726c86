"""One trait's response, covariates and records, ready for the models."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.errors import InputError
from mmr2.lmm.design import independent_columns
from mmr2.lmm.model import SPARE_INDIVIDUALS
from mmr2.lmm.records import Records, relative
from mmr2.notes import Note
from mmr2.study.design import covariate_design, drop_redundant, proportion_sets
from mmr2.study.options import StudyOptions
from mmr2.study.phenotypes import Phenotypes
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED, transformed
from mmr2.wording import counted, listed


@dataclass(frozen=True, eq=False)
class TraitData:
    name: str
    rows: Ints
    """The trait's individuals, as positions in the study's."""
    y: Floats
    records: Records
    null_design: pd.DataFrame
    """Intercept and covariates at full rank, one row per record, indexed by ID."""
    line_effect: bool
    binary: bool
    """The trait takes two values, so results are on the observed scale."""
    notes: tuple[Note, ...]
    measured: pd.Series
    """The records as they were read, indexed by ID."""
    transform: str
    """What was done to them to give ``y``: "none", "log", "boxcox (λ = 0.21)" and so on."""
    peers: Ints | None
    """The individuals that its P is computed among, when those are not all the study's."""
    first_stage: str = ""
    """Sentences on how plots became ``y``, where a trial's design was given."""

    @cached_property
    def residuals(self) -> Floats:
        """``y`` less its least-squares fit on the covariates."""
        basis, centred = np.linalg.qr(self.null_design.to_numpy(float)).Q, self.y - self.y.mean()
        return np.asarray(centred - basis @ (basis.T @ centred))

    @property
    def null_name(self) -> str:
        terms = (
            ["intercept"]
            + ["covariates"] * (self.null_design.shape[1] > 1)
            + ["line effect"] * self.line_effect
        )
        return " + ".join(terms) if len(terms) > 1 else "intercept only"

    @property
    def sample_key(self) -> bytes:
        """Equal for traits that can share one eigendecomposition."""
        peers = b"" if self.peers is None else b"P" + self.peers.tobytes()
        return self.rows[self.records.owner].tobytes() + self.records.weights.tobytes() + peers

    def subset(self, keep: Mask) -> "TraitData":
        """The trait on those of its individuals that are marked in ``keep``."""
        kept, records = keep[self.records.owner], self.records.subset(keep)
        _check_values(self.y[kept], int(keep.sum()))
        design, _ = drop_redundant(self.null_design[kept])
        return replace(
            self,
            rows=self.rows[keep],
            y=self.y[kept],
            records=replace(records, weights=relative(records.weights)),
            null_design=design,
            line_effect=self.line_effect and records.replicated,
            measured=self.measured[self.measured.index.isin(design.index)],
        )


def prepare_trait(
    name: str, values: pd.Series, phenotypes: Phenotypes, individuals: pd.Index, options: StudyOptions
) -> TraitData:
    own = phenotypes.weights_of(name)
    weights = np.ones(len(values)) if own is None else own.to_numpy()
    measured = values.notna().to_numpy()
    complete = measured & phenotypes.covariates.notna().all(axis=1).to_numpy() & ~np.isnan(weights)
    given = values[complete].astype(float)
    y = given.to_numpy()
    rows, owner = np.unique(individuals.get_indexer(values.index[complete]), return_inverse=True)
    _check_values(y, len(rows))
    records = Records(owner, relative(weights[complete]))
    design, notes = _null_design(phenotypes.covariates[complete])
    if incomplete := int((measured & ~complete).sum()):
        notes.append(f"{counted(incomplete, 'record')} left out for a missing covariate or weight.")
    binary = len(np.unique(y)) == 2
    if binary:
        notes.append(
            f"Two values only ({y.min():g} and {y.max():g}): R² and h² are on the observed scale, not the "
            "liability scale. For a case-control study see `mmr2 heritability`."
        )
    y, transform = transformed(given, options.transform, design.to_numpy(float), records.weights)
    if transform != UNTRANSFORMED:
        notes.append(f"Transformed by {transform}: every result is for {DESCRIPTIONS[options.transform]}.")
    data = TraitData(
        name=name,
        rows=rows,
        y=y,
        records=records,
        null_design=design,
        line_effect=False,
        binary=binary,
        notes=tuple(Note(text, subject=name) for text in notes),
        measured=given,
        transform=transform,
        peers=level_rows(phenotypes.environments, measured, individuals),
    )
    if not records.replicated:
        return data
    if options.replicates == "records":
        return _keep_records(data, options.line_effect)
    return _line_means(data, weighted=own is not None)


def _null_design(covariates: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The design at full rank, and a sentence for each change that this took."""
    sets = proportion_sets(covariates)
    design, redundant = drop_redundant(covariate_design(covariates.drop(columns=[each[-1] for each in sets])))
    notes = [
        f"The covariates {listed(each, 10)} sum to 1 (or 100) within rounding, so {each[-1]!r} is dropped as "
        "collinear with the others."
        for each in sets
    ]
    if redundant:
        notes.append(f"Covariates dropped as constant or collinear with earlier ones: {listed(redundant)}.")
    return design, notes


def level_rows(levels: pd.Series | None, measured: Mask, individuals: pd.Index) -> Ints | None:
    """Everyone in the level of --by that was ``measured``, with a value or not; None if that is everyone."""
    if levels is None:
        return None
    rows = np.unique(individuals.get_indexer(levels.index[levels.isin(levels[measured].iloc[:1])]))
    return rows if len(rows) < len(individuals) else None


def _check_values(y: Floats, individuals: int) -> None:
    if individuals <= SPARE_INDIVIDUALS:
        raise InputError(
            f"Too few individuals: {individuals} with a value are in every input, and a model needs at "
            f"least {SPARE_INDIVIDUALS + 1}."
        )
    if not np.isfinite(y).all():
        raise InputError("The trait has an infinite value. Set it to missing.")
    if np.ptp(y) == 0:
        raise InputError(f"The trait is constant (every value is {y[0]:g}); there is nothing to explain.")


def _keep_records(data: TraitData, line_effect: bool) -> TraitData:
    records = data.records
    if np.abs(records.deviations(data.y[:, None] - data.y[0])).max() <= 1e-12 * np.ptp(data.y):
        raise InputError("Repeated records of each individual are identical. Use --replicates mean.")
    how = (
        "with an independent line effect"
        if line_effect
        else "without a line effect, so K absorbs repeatability"
    )
    note = Note(f"Replicated records are fitted one by one, {how}.", subject=data.name)
    return replace(data, line_effect=line_effect, notes=(*data.notes, note))


def _line_means(data: TraitData, *, weighted: bool) -> TraitData:
    """Least-squares means of the lines, at the average of the covariates that vary within lines."""
    records, x = data.records, data.null_design.to_numpy(float)
    within = records.deviations(x)
    within[:, np.abs(within).max(axis=0) <= 1e-12 * np.abs(x).max(axis=0)] = 0
    varies = independent_columns(within)
    responses = np.column_stack([records.deviations(data.y[:, None]), within[:, ~varies]])
    slopes = np.linalg.lstsq(within[:, varies], responses, rcond=None)[0]
    # What is left of the other covariates is constant within lines, and stays in the model.
    adjusted = np.column_stack([data.y, x[:, ~varies]]) - (x[:, varies] - x[:, varies].mean(axis=0)) @ slopes
    means = records.means(adjusted)
    ids = data.null_design.index[np.unique(records.owner, return_index=True)[1]]
    design, _ = drop_redundant(pd.DataFrame(means[:, 1:], ids, data.null_design.columns[~varies]))

    count = records.n_individuals
    lines = Records(np.arange(count), relative(records.total_weights) if weighted else np.ones(count))
    how = (
        f"adjusted for {listed(data.null_design.columns[varies])}"
        if varies.any()
        else "not adjusted for any covariate"
    )
    note = Note(
        f"IDs repeat, so line means are analysed, {how}.",
        "--replicates records fits the records themselves.",
        subject=data.name,
    )
    return replace(data, y=means[:, 0], records=lines, null_design=design, notes=(*data.notes, note))
