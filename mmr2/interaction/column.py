"""The column of --interaction: how it joins a study, and which records of a trait it leaves."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.lmm.environments.layout import MOST_ENVIRONMENTS, Layout
from mmr2.lmm.records import Records
from mmr2.notes import Note, warning
from mmr2.study.covariates import prepare_covariates
from mmr2.study.phenotypes import UNUSED_COLUMNS, as_labels
from mmr2.study.study import Study
from mmr2.wording import listed, not_found

FEWEST_INDIVIDUALS = 10
"""In a level, which needs a variance of its own."""
_MOST_LEVELS, _FEW_CODES = 100, 12
_SHOWN = {"low": 0.1, "middle": 0.5, "high": 0.9}


def with_column(study: Study, name: str) -> Study:
    """The study with the column among its covariates, and no longer among its traits."""
    phenotypes, options = study.phenotypes, study.options
    if name in (options.by, options.weights):
        other = "--by" if name == options.by else "--weights"
        raise InputError(f"{name!r} cannot be both --interaction and {other}. Leave out one of them.")
    if others := [term for term in options.design_terms if term != name or term not in phenotypes.table]:
        raise InputError(
            "--interaction tests the plots themselves, so it cannot go with --random, or with an "
            f"--environment that is not the same one column. Give {listed(others)} with --factor instead."
        )
    if name in options.random:
        raise InputError(f"{name!r} cannot be both --interaction and --random. Leave out --random.")
    if name in phenotypes.covariates or name == options.environment:
        return study
    if name not in phenotypes.values:
        error = not_found("column", name, [*phenotypes.values, *phenotypes.covariates], "the study")
        hint = f" If it is in the covariate file, give load_study interaction={name!r}."
        raise InputError(f"{error}{hint * ('covariates' in study.sources)}")
    if name in phenotypes.problems:
        raise InputError(phenotypes.problems[name])
    column, cautions = prepare_covariates(phenotypes.values[[name]], set())
    phenotypes = replace(
        phenotypes,
        values=phenotypes.values.drop(columns=name),
        covariates=pd.concat([phenotypes.covariates, column], axis=1),
    )
    notes = [note for note in study.notes if note.subject != UNUSED_COLUMNS or repr(name) not in note]
    return replace(study, phenotypes=phenotypes, notes=(*notes, *cautions))


@dataclass(frozen=True, eq=False)
class Levels:
    """The column among one trait's records."""

    name: str
    codes: Ints
    labels: tuple[str, ...]
    """Of the levels; for a covariate, of the values that effects are given at."""
    values: Floats | None = None
    """A covariate's distinct values."""

    @classmethod
    def of(cls, column: pd.Series) -> "Levels":
        name, distinct = str(column.name), np.unique(column.to_numpy())
        if len(distinct) < 2:
            raise InputError(
                f"{name!r} has one value among the records with this trait, so there is no interaction to "
                f"test. It needs two levels with at least {FEWEST_INDIVIDUALS} individuals each."
            )
        if not _is_factor(column):
            if not np.isfinite(distinct).all():
                raise InputError(f"{name!r} has an infinite value. Set it to missing.")
            return cls(name, np.searchsorted(distinct, column), tuple(_SHOWN), distinct.astype(float))
        if len(distinct) > _MOST_LEVELS:
            raise InputError(
                f"{name!r} has {len(distinct):,} levels; merge them into at most {_MOST_LEVELS}."
            )
        numeric = pd.api.types.is_numeric_dtype(column)
        levels = list(distinct) if numeric else sorted(distinct, key=_natural)
        labels = tuple(f"{level:.15g}" if numeric else str(level) for level in levels)
        return cls(name, pd.Index(levels).get_indexer(column), labels)

    @property
    def shown_at(self) -> dict[str, float] | None:
        if self.values is None:
            return None
        found = np.quantile(self.values[self.codes], list(_SHOWN.values()))
        found[[0, -1]] = found[[0, -1]] if found[0] < found[-1] else self.values[[0, -1]]
        return dict(zip(_SHOWN, found.tolist(), strict=True))

    def layout(self, records: Records) -> Layout:
        return Layout(records, self.codes, None if self.values is None else self._standardised(self.values))

    @property
    def contrasts(self) -> Floats:
        """Rows that turn a marker's coefficients into its effect at each label, and then its interaction."""
        if self.values is None or (shown := self.shown_at) is None:
            count = len(self.labels)
            return np.vstack([np.eye(count), [-1, 1] if count == 2 else np.zeros(count)])
        at = self._standardised(np.array(list(shown.values())))
        return np.vstack([np.column_stack([np.ones(len(at)), at]), [0, 1 / self.values[self.codes].std()]])

    def _standardised(self, values: Floats) -> Floats:
        assert self.values is not None
        return np.asarray((values - self.values[self.codes].mean()) / self.values[self.codes].std())


def by_record(study: Study, trait: str, name: str) -> tuple[Study, pd.Series, list[Note]]:
    """The study with repeated IDs kept apart, the column at the trait's records, and what to say of it."""
    phenotypes, values = study.phenotypes, study.trait_values(trait)[0]
    if name == study.options.environment:
        labels = {name: as_labels(phenotypes.table[name])}
        phenotypes = replace(phenotypes, covariates=phenotypes.covariates.assign(**labels))
    used = values.notna().to_numpy() & phenotypes.covariates.notna().all(axis=1).to_numpy()
    used &= True if (weights := phenotypes.weights_of(trait)) is None else weights.notna().to_numpy()
    column, notes = phenotypes.covariates[name], []
    if _is_factor(column[used]):
        table = pd.DataFrame({"level": column.to_numpy(), "id": column.index, "y": values.to_numpy()})[used]
        counts = table.groupby("level", observed=True).nunique()
        if len(poor := counts.index[(counts["id"] < FEWEST_INDIVIDUALS) | (counts["y"] < 2)]):
            used &= ~column.isin(poor).to_numpy()
            text = (
                f"Levels of {name!r} left out of the scan, as they have fewer than {FEWEST_INDIVIDUALS} "
                f"individuals or a constant trait: {listed(poor)}."
            )
            if len(counts) - len(poor) < 2:
                raise InputError(f"{text} An interaction needs two levels; merge the small ones.")
            notes.append(warning(text, "Check their spelling, or merge them with others.", subject=trait))
    elif _could_be_codes(column[used]):
        text = f"{name!r} holds a few whole numbers, and the interaction is tested as a slope along them."
        notes.append(warning(text, f"If they are codes of levels, add --factor {name!r}.", subject=trait))
    covariates = phenotypes.covariates.assign(**{name: column.where(used)})
    options = replace(study.options, replicates="records", environment=None)
    own = replace(study, phenotypes=replace(phenotypes, covariates=covariates), options=options)
    return own, column[used], notes


def _could_be_codes(column: pd.Series) -> bool:
    most = MOST_ENVIRONMENTS if column.index.has_duplicates else _FEW_CODES
    return bool(column.nunique() <= most and (column.round() == column).all())


def _is_factor(column: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(column) or column.nunique() <= 2


def _natural(level: object) -> list[str | float]:
    """Alphabetical, but with E2 before E10."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", str(level).casefold())
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]
