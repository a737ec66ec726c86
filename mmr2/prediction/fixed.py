"""Rows of the design for everyone who is predicted. What the records cannot tell takes their average."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.study.design import empty_groups, sums_to_one
from mmr2.study.phenotypes import Phenotypes
from mmr2.study.trait_data import TraitData

# More than the rounding of ancestry proportions can add up to.
_UNSEEN_SHARE = 0.05
_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Covariates:
    """A trait's null design with a row for everyone, NaN where it is not known."""

    rows: pd.DataFrame
    blocks: list[Ints]
    """The columns of each covariate."""

    @classmethod
    def of(cls, data: TraitData, phenotypes: Phenotypes, individuals: pd.Index) -> "Covariates":
        """An individual with records has their mean, and any other the mean of its rows in the files."""
        names = data.null_design.columns
        rows = np.full((len(individuals), len(names)), np.nan)
        rows[:, 0], blocks = 1, list[Ints]()
        here, used = _records_of(data.name, phenotypes)
        line_means = data.measured.index.has_duplicates and not data.records.replicated
        for name, column in phenotypes.covariates.items():
            if pd.api.types.is_numeric_dtype(column):
                coded = {name: column}
            else:
                seen = column[used].unique()
                coded = {f"{name}={level}": column.isin([level]).where(column.isin(seen)) for level in seen}
            places = np.flatnonzero(names.isin(coded))
            blocks += [places] * (len(places) > 0)
            # Line means are already at the average of a covariate that varies within lines.
            if len(places) and not (line_means and _varies(column[used])):
                own = pd.DataFrame(
                    {each: coded[each].to_numpy(float) for each in names[places]}, column.index
                )
                own = own[here] if _varies(column) else own
                rows[:, places] = own.groupby(level=0).mean().reindex(individuals)
        rows[data.rows] = data.records.means(data.null_design.to_numpy(float))
        return cls(pd.DataFrame(rows, columns=names), blocks)

    def given(self, training: Floats) -> pd.DataFrame:
        """The rows that a fit to ``training`` (records, columns) can predict.

        A covariate that is unknown, or at a level that the training lacks, takes the training's average.
        """
        mean = training.mean(axis=0)
        offsets = self.rows.to_numpy() - mean
        offsets[np.isnan(offsets)] = 0
        unit = np.maximum(np.abs(offsets).max(axis=0), np.abs(training - mean).max(axis=0))
        unit[unit == 0] = 1
        # Last, all together: one factor may be nested in another.
        for places in [*self.blocks, np.arange(1, len(mean))] if self.blocks else []:
            unseen = _outside(((training - mean) / unit)[:, places], (offsets / unit)[:, places])
            offsets[np.ix_(unseen, places)] = 0
        return pd.DataFrame(offsets + mean, columns=self.rows.columns)


def _outside(training: Floats, rows: Floats) -> Mask:
    """Which ``rows`` are no combination of those of ``training``."""
    _, sizes, directions = np.linalg.svd(training, full_matrices=False)
    spanned = directions[sizes > _TOLERANCE]
    return np.asarray(np.abs(rows - rows @ spanned.T @ spanned).max(axis=1) > 10 * _TOLERANCE)


def _varies(column: pd.Series) -> bool:
    return bool((column.groupby(level=0).nunique() > 1).any())


def _records_of(trait: str, phenotypes: Phenotypes) -> tuple[Mask, Mask]:
    """The rows in the trait's level of --by, or in no level; and those of them that were fitted."""
    column, level = phenotypes.origins[trait]
    here = inside = np.ones(len(phenotypes.values), bool)
    if (levels := phenotypes.environments) is not None:
        inside = levels.isin([level]).to_numpy()
        here = inside | levels.isna().to_numpy()
    used = inside & phenotypes.values[column].notna().to_numpy()
    if phenotypes.weights is not None:
        used &= phenotypes.weights.notna().to_numpy()
    return here, used & phenotypes.covariates.notna().all(axis=1).to_numpy()


def within_seen_groups(q: pd.DataFrame, training: Ints) -> pd.DataFrame:
    """Q, with ancestry from groups that the ``training`` rows lack shared out as theirs is on average."""
    known = q.iloc[training]
    empty = empty_groups(known)
    seen = q.drop(columns=empty)
    # Where the file leaves the last group out, it is missing from the training if the others sum to 1 there.
    unseen = 1 - seen.sum(axis=1) if sums_to_one(known) else q[empty].sum(axis=1)
    unseen = unseen.where(unseen > _UNSEEN_SHARE, 0)
    unseen.iloc[training] = 0
    return seen + np.outer(unseen, seen.iloc[training].mean())
