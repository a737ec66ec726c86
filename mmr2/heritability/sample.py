"""The cases and controls of one trait, and who was left out."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Ints, Mask
from mmr2.case_status import case_status
from mmr2.errors import InputError
from mmr2.heritability.options import HeritabilityOptions
from mmr2.study.design import covariate_design, drop_redundant
from mmr2.study.phenotypes import Phenotypes
from mmr2.wording import counted, listed

_MIN_GROUP = 5


@dataclass(frozen=True, eq=False)
class Sample:
    rows: Ints
    """Positions in the study's individuals."""
    cases: Mask
    covariates: pd.DataFrame
    left_out: dict[str, pd.Index] = field(default_factory=dict)
    """IDs by reason."""
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        trait: str,
        phenotypes: Phenotypes,
        individuals: pd.Index,
        file: str,
        options: HeritabilityOptions,
    ) -> "Sample":
        if trait in phenotypes.problems:
            raise InputError(phenotypes.problems[trait])
        status = case_status(
            phenotypes.values[trait], case=options.case, control=options.control, required=True
        )
        assert status is not None
        known = status.values.notna().to_numpy()
        ids = status.values.index[known]
        if ids.has_duplicates:
            raise InputError(
                f"{file} gives {trait!r} more than once for "
                f"{listed(ids[ids.duplicated()].unique())}. Keep one status for each individual."
            )
        cases, covariates = status.values.to_numpy()[known] == 1, phenotypes.covariates[known]
        everyone = cls(individuals.get_indexer(ids), cases, covariates, notes=(str(status),))
        return everyone._noting(individuals.difference(ids, sort=False), "no status").keeping(
            covariates.notna().all(axis=1).to_numpy(), "a missing covariate"
        )

    def keeping(self, keep: Mask, reason: str) -> "Sample":
        """The sample without the others, who are left out for ``reason``."""
        kept = replace(self, rows=self.rows[keep], cases=self.cases[keep], covariates=self.covariates[keep])
        if min(kept.n_cases, kept.n_controls) < _MIN_GROUP:
            cause = "" if keep.all() else f" once {(~keep).sum():,} are left out for {reason}"
            raise InputError(
                f"Too few individuals: {counted(kept.n_cases, 'case')} and "
                f"{counted(kept.n_controls, 'control')}{cause}. At least {_MIN_GROUP} of each are needed."
            )
        return kept._noting(self.covariates.index[~keep], reason)

    def _noting(self, ids: pd.Index, reason: str) -> "Sample":
        if ids.empty:
            return self
        note = f"{counted(len(ids), 'individual')} left out for {reason}."
        return replace(self, left_out=self.left_out | {reason: ids}, notes=(*self.notes, note))

    @property
    def n_cases(self) -> int:
        return int(np.count_nonzero(self.cases))

    @property
    def n_controls(self) -> int:
        return len(self.cases) - self.n_cases

    def design(self) -> tuple[pd.DataFrame, list[str]]:
        """The intercept and covariates at full rank, and the columns dropped to make it so."""
        design, redundant = drop_redundant(covariate_design(self.covariates))
        if design.shape[1] > len(design) / 2:
            raise InputError(
                f"The covariates make {design.shape[1] - 1:,} columns for {len(design):,} individuals. Check "
                "that none is a label, or choose among them with --covariate."
            )
        return design, redundant
