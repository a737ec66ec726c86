"""One trait's plots, with the terms of the design as they were asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints
from mmr2.errors import InputError
from mmr2.lmm.records import relative
from mmr2.lmm.sparse.equations import parents
from mmr2.notes import Note
from mmr2.study.first_stage.names import is_layout
from mmr2.study.options import StudyOptions
from mmr2.study.phenotypes import Phenotypes, as_labels, term_columns, term_labels
from mmr2.wording import counted, listed

LINE, RESIDUAL = "line", "residual"
_FEWEST_LINES = 2


@dataclass(frozen=True, eq=False)
class Factor:
    """A column or an interaction, with each plot's level numbered from zero."""

    name: str
    columns: tuple[str | None, ...]
    """None stands for the line."""
    levels: Ints
    labels: pd.Index

    @classmethod
    def of(cls, name: str, columns: tuple[str | None, ...], labels: pd.Series) -> "Factor":
        return cls(name, columns, *pd.factorize(labels))

    def __len__(self) -> int:
        return len(self.labels)

    def within(self, other: "Factor") -> bool:
        """Whether each level lies in one level of ``other``."""
        return parents(self.levels, other.levels) is not None


@dataclass(frozen=True, eq=False)
class Plots:
    """Those with a value and a whole design, in the order of the file."""

    trait: str
    values: pd.Series
    """Indexed by ID."""
    records: Ints
    """Positions among the rows of the trait table."""
    weights: Floats
    line: Factor
    environment: Factor | None
    covariates: pd.DataFrame
    """Fixed terms that vary within some line."""
    line_covariates: pd.DataFrame
    """Those that do not, which may have gaps."""
    random: tuple[Factor, ...]
    layout: pd.DataFrame
    """The columns of the design, and any others that say where a plot lies, as text."""
    options: StudyOptions
    notes: tuple[Note, ...]

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def fixed_factors(self) -> tuple[Factor, ...]:
        """The environment, and then the other factors that vary within lines."""
        columns = self.covariates.select_dtypes(exclude="number").items()
        others = (
            Factor.of(name, (name,) if name in self.layout else tuple(name.split(":")), column)
            for name, column in columns
        )
        return (*(() if self.environment is None else (self.environment,)), *others)


def trait_plots(
    trait: str, values: pd.Series, everyone: Phenotypes, options: StudyOptions, notes: Iterable[Note]
) -> Plots:
    """``values`` has a row for each record of ``everyone``."""
    table, measured = everyone.table, values.notna().to_numpy()
    terms = {term: term_columns(term, table, everyone.unjoined.pheno.source) for term in options.design_terms}
    labels = pd.DataFrame({term: term_labels(table, parts) for term, parts in terms.items()}, table.index)
    weights = pd.Series(1.0, table.index) if everyone.weights is None else everyone.weights
    varies = (everyone.covariates[measured].groupby(level=0).nunique() > 1).any().to_numpy(bool)
    gaps = pd.concat([labels, everyone.covariates.loc[:, varies], weights], axis=1).isna()
    kept = measured & ~gaps.any(axis=1).to_numpy()
    said = list(notes)
    if lost := int((measured & ~kept).sum()):
        names = gaps.columns[gaps[measured].any().to_numpy()].unique()
        said.append(Note(f"{counted(lost, 'plot')} left out for a missing value of {listed(names)}."))
    given = values[kept].astype(float)
    _check_values(given, "".join(f" {note}" for note in said))
    factors = {term: Factor.of(term, parts, labels[term][kept]) for term, parts in terms.items()}
    named = {
        name for term in options.factor for name in term_columns(term, table, everyone.unjoined.pheno.source)
    }
    named |= {name for parts in terms.values() for name in parts}
    shown = [
        name for name in table if name in named or (is_layout(name) and name not in everyone.default_traits)
    ]
    return Plots(
        trait=trait,
        values=given,
        records=np.flatnonzero(kept),
        weights=relative(weights.to_numpy(float)[kept]),
        line=Factor.of(LINE, (None,), given.index.to_series()),
        environment=None if options.environment is None else factors[options.environment],
        covariates=everyone.covariates.loc[kept, varies],
        line_covariates=everyone.covariates.loc[kept, ~varies],
        random=tuple(factors[term] for term in dict.fromkeys(options.random)),
        layout=pd.DataFrame({name: as_labels(table[name][kept]) for name in shown}, given.index),
        options=options,
        notes=tuple(said),
    )


def _check_values(values: pd.Series, notes: str) -> None:
    lines = values.groupby(level=0)
    if lines.ngroups < _FEWEST_LINES:
        raise InputError(
            f"A trial needs at least {_FEWEST_LINES} lines with a value, not {lines.ngroups}.{notes}"
        )
    if not np.isfinite(values).all():
        raise InputError("The trait has an infinite value. Set it to missing.")
    if lines.ngroups == len(values):
        raise InputError(
            f"No line has more than one plot (the IDs begin {listed(values.index[:3])}), so lines cannot be "
            "told from the residual. If these are not the lines, name their column with --id-column. "
            "Otherwise analyse the values as they are, with --factor in place of --random and --environment."
        )
    if (lines.max() == lines.min()).all():
        raise InputError(
            "All plots of a line have the same value, so this was not measured on plots. Choose the traits "
            "with --trait."
        )
