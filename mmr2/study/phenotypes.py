"""Sorts the columns of the trait and covariate tables into traits, covariates, weights and environments."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.types import Role, SampleTable
from mmr2.notes import Note
from mmr2.study.covariates import prepare_covariates
from mmr2.study.design import describe_covariates, sums_to_one
from mmr2.study.inputs import Inputs
from mmr2.study.options import StudyOptions
from mmr2.wording import listed, not_found

UNUSED_COLUMNS = "unused columns"
"""The subject of the note that lists them."""


@dataclass(frozen=True)
class Phenotypes:
    """Tables with one row per record, in the same order, indexed by ID."""

    values: pd.DataFrame
    """Every column that can be asked for as a trait."""
    default_traits: tuple[str, ...]
    problems: Mapping[str, str]
    covariates: pd.DataFrame
    """Numeric columns are slopes; the others are factors."""
    weights: pd.Series | None
    environments: pd.Series | None
    q: pd.DataFrame | None
    """Proportions that the trait file lists as covariates, one row per individual."""
    notes: tuple[Note, ...]

    @cached_property
    def origins(self) -> dict[str, tuple[str, str | None]]:
        """The column and environment behind each trait name."""
        if self.environments is None:
            return {column: (column, None) for column in self.values.columns}
        return {
            f"{column}@{level}": (column, level)
            for column in self.values.columns
            for level in self.environments[self.values[column].notna().to_numpy()].dropna().unique()
        }


def named_columns(options: StudyOptions) -> tuple[str, ...]:
    """The columns that are named as something other than a trait."""
    return (*options.covariate, *options.factor, *filter(None, (options.weights, options.by)))


def sort_columns(inputs: Inputs, individuals: pd.Index, options: StudyOptions) -> Phenotypes:
    pheno = inputs.pheno
    table, clashes = _joined(pheno, inputs.covariates)
    table = table[table.index.isin(individuals)]
    table = table.iloc[np.argsort(individuals.get_indexer(table.index), kind="stable")]
    extra = inputs.covariates.problems if inputs.covariates else {}
    problems = {name: text for name, text in extra.items() if name not in pheno.data} | dict(pheno.problems)

    special = [name for name in (options.weights, options.by) if name is not None]
    named = [*options.covariate, *options.factor]
    q = None if named else _proportions(table, pheno)
    chosen = named or _declared_covariates(inputs, table)
    q_columns = [] if q is None else list(q.columns)
    chosen = [name for name in dict.fromkeys(chosen) if name not in special + q_columns]
    for name in chosen + special:
        if name not in table:
            raise not_found("column", name, table.columns, _table_names(inputs))
        if name in clashes:
            raise InputError(clashes[name])
        if name in problems and (name not in (*options.factor, options.by) or table[name].isna().all()):
            raise InputError(problems[name])

    factors = {*options.factor, *(name for name, role in _roles(inputs).items() if role == "factor")}
    covariates = table[chosen].assign(**{name: _as_labels(table[name]) for name in chosen if name in factors})
    covariates, cautions = prepare_covariates(covariates, factors)
    candidates = [name for name in pheno.data.columns if name not in chosen + special + q_columns]
    traits = [name for name in candidates if _is_default_trait(pheno, name)]
    unused = [name for name in candidates if name not in traits]
    return Phenotypes(
        values=table[candidates],
        default_traits=tuple(traits),
        problems=problems,
        covariates=covariates,
        weights=None if options.weights is None else _weights(table[options.weights]),
        environments=None if options.by is None else _as_labels(table[options.by]),
        q=q,
        notes=(*_notes(inputs, options, covariates, unused, q_columns), *cautions),
    )


def with_covariates_of(
    added: pd.Index, known: Phenotypes, inputs: Inputs, individuals: pd.Index, options: StudyOptions
) -> Phenotypes:
    """With rows for the ``added`` among ``individuals``, which hold their covariates and no values."""
    if not (names := list(known.covariates)):
        return known
    table = _joined(inputs.pheno, inputs.covariates)[0]
    if inputs.covariates is not None:
        further = inputs.covariates.data
        table = pd.concat([table, further[~further.index.isin(table.index)]])
    kept = ~table.index.isin(added)
    blanked = {name: table[name].where(kept) for name in table if name not in (*names, options.by)}
    pheno = replace(inputs.pheno, data=table.assign(**blanked), roles=_roles(inputs))
    named = replace(options, covariate=tuple(names))
    wide = sort_columns(replace(inputs, pheno=pheno, covariates=None), individuals, named)
    values = wide.values[known.values.columns]
    return replace(wide, values=values, default_traits=known.default_traits, q=known.q, notes=known.notes)


def _joined(pheno: SampleTable, covariates: SampleTable | None) -> tuple[pd.DataFrame, dict[str, str]]:
    """The trait table with the covariate file's columns beside it, and the errors for those that clash."""
    if covariates is None:
        return pheno.data, {}
    extra = covariates.data
    if not extra.index.equals(pheno.data.index):
        extra = extra.reindex(pheno.data.index)
    shared = [name for name in extra.columns if name in pheno.data]
    present = pheno.data.index.isin(covariates.data.index)
    differing = [name for name in shared if not extra[name][present].equals(pheno.data[name][present])]
    both = f"{pheno.source.name} and {covariates.source.name} both have a column"
    clashes = {name: f"{both} {name!r}, with different values. Rename one." for name in differing}
    return pd.concat([pheno.data, extra.drop(columns=shared)], axis=1), clashes


def _roles(inputs: Inputs) -> dict[str, Role]:
    return {**(inputs.covariates.roles if inputs.covariates else {}), **inputs.pheno.roles}


def _table_names(inputs: Inputs) -> str:
    return " or ".join(table.source.name for table in (inputs.pheno, inputs.covariates) if table is not None)


def _declared_covariates(inputs: Inputs, table: pd.DataFrame) -> list[str]:
    roles = _roles(inputs)
    file = inputs.covariates
    from_file = [] if file is None else [name for name in file.data if file.roles.get(name) != "label"]
    return [name for name in table.columns if roles.get(name) in ("covariate", "factor") or name in from_file]


def _proportions(table: pd.DataFrame, pheno: SampleTable) -> pd.DataFrame | None:
    """TASSEL keeps Q among the covariates; left there, it would vanish into the null model."""
    names = [name for name, role in pheno.roles.items() if role == "covariate" and name not in pheno.problems]
    columns = table[names].select_dtypes("number")
    if columns.shape[1] < 2 or columns.isna().any(axis=None) or not sums_to_one(columns):
        return None
    by_individual = columns.groupby(level=0, sort=False)
    return by_individual.first() if (by_individual.nunique() == 1).all(axis=None) else None


def _is_default_trait(pheno: SampleTable, name: str) -> bool:
    numeric = name in pheno.problems or pd.api.types.is_numeric_dtype(pheno.data[name])
    return numeric and pheno.roles.get(name, "trait") == "trait"


def _as_labels(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        return column
    return column.map("{:.15g}".format, na_action="ignore").astype(object)


def _weights(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(f"The weights column {column.name!r} holds text; weights must be positive numbers.")
    bad = column[column <= 0]
    if len(bad):
        raise InputError(
            f"The weights column {column.name!r} is {bad.iloc[0]:g} for {bad.index[0]!r}. Weights must be "
            "positive; leave a weight missing to drop its record."
        )
    return column


def _notes(
    inputs: Inputs, options: StudyOptions, covariates: pd.DataFrame, unused: list[str], q_columns: list[str]
) -> list[Note]:
    notes = []
    if q_columns:
        use = (
            "taken as Q"
            if inputs.q is None and options.groups is None
            else "left out in favour of the Q asked for"
        )
        notes.append(
            Note(
                f"The covariates {listed(q_columns)} sum to 1, so they are {use}.",
                "Name them with --covariate to keep them in the null model.",
                subject="covariates",
            )
        )
    if not covariates.columns.empty:
        notes.append(
            Note(
                f"Covariates in every model, the null included: {describe_covariates(covariates)}.",
                subject="covariates",
            )
        )
    if inputs.covariates is not None:
        spare = [
            name
            for name, role in inputs.covariates.roles.items()
            if role == "label" and name not in covariates
        ]
        if spare := [name for name in spare if name not in named_columns(options)]:
            text = f"{inputs.covariates.source.name}: {listed(spare)} left out as IDs or serial numbers."
            notes.append(Note(text, "--covariate names the columns to use.", subject="covariates"))
    if unused:
        advice = "If one is a block or an environment, name it with --factor or --by."
        notes.append(
            Note(
                f"Columns not analysed as traits, unless --trait names them: {listed(unused)}.",
                advice * covariates.index.has_duplicates,
                subject=UNUSED_COLUMNS,
            )
        )
    return notes
