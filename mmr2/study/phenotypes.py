"""Sorts the columns of the trait and covariate tables into traits, covariates, weights and environments."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.text.cells import quoted
from mmr2.io.traits.trial_folder import weight_columns
from mmr2.io.types import Role, SampleTable, Source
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
    table: pd.DataFrame
    """Every column, whatever its use."""
    trait_weights: Mapping[str, str]
    """The column of ``table`` that weights each trait of a trial folder."""
    unjoined: Inputs
    """The tables before the join left anyone out. A trial's checks are often in no other input."""
    first_stages: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    """Each trait's is fitted once."""

    def weights_of(self, trait: str) -> pd.Series | None:
        column = self.trait_weights.get(trait)
        return self.weights if column is None else self.table[column]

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
    names = (
        *options.covariate,
        *options.factor,
        *filter(None, (options.weights, options.by, options.interaction)),
    )
    return (*names, *options.design_terms, *_parts((*options.factor, *options.design_terms)))


def _parts(terms: Iterable[str]) -> list[str]:
    return [part.strip() for term in terms for part in term.split(":")]


def term_columns(term: str, table: pd.DataFrame, pheno: Source) -> tuple[str | None, ...]:
    """The columns of a term such as rep:block. None stands for the ID, by its column's name or as "line"."""
    parts = [term] if term in table else _parts([term])
    is_id = {part for part in parts if part == "line" or pheno.ids_from.endswith(quoted(part))}
    return tuple(dict.fromkeys(None if part in is_id and part not in table else part for part in parts))


def term_labels(table: pd.DataFrame, columns: Sequence[str | None]) -> pd.Series:
    """Each record's level as text, such as "R1:B4", or missing if a part of it is."""
    parts = [table.index.to_series() if name is None else as_labels(table[name]) for name in columns]
    # Were a colon in a label left as it is, two levels could get one name.
    texts = [part.astype("string").str.replace(":", "::" if parts[1:] else ":") for part in parts]
    joined = reduce(lambda first, second: first + ":" + second, (text.array for text in texts))
    return pd.Series(joined.to_numpy(object, na_value=np.nan), table.index, dtype=object)


def sort_columns(inputs: Inputs, individuals: pd.Index | None, options: StudyOptions) -> Phenotypes:
    """Without ``individuals``, every record is kept, in the order of the file."""
    pheno = inputs.pheno
    table, clashes = _joined(pheno, inputs.covariates)
    if individuals is not None:
        table = table[table.index.isin(individuals)]
        table = table.iloc[np.argsort(individuals.get_indexer(table.index), kind="stable")]
    extra = inputs.covariates.problems if inputs.covariates else {}
    problems = {name: text for name, text in extra.items() if name not in pheno.data} | dict(pheno.problems)

    special = [name for name in (options.weights, options.by) if name is not None]
    named = [*options.covariate, *options.factor]
    q = None if named else _proportions(table, pheno)
    chosen = named or [name for name in _declared_covariates(inputs, table) if name not in options.random]
    chosen = [*chosen, *filter(None, [options.interaction])]
    terms = {
        term: term_columns(term, table, pheno.source) for term in (*options.factor, *options.design_terms)
    }
    crossed = [term for term in options.factor if len(terms[term]) > 1]
    design = [name for columns in terms.values() for name in columns if name is not None]
    q_columns = [] if q is None else list(q.columns)
    chosen = [
        name for name in dict.fromkeys(chosen) if name not in (*special, *q_columns, options.environment)
    ]
    if (trait_weights := weight_columns(pheno)) and (options.weights or options.by or options.design_terms):
        raise InputError(
            f"{pheno.source.name} holds a trial's adjusted means, with weights of their own. Leave out "
            "--weights, --by, --random and --environment, or give the file of plots."
        )
    labels = {*options.factor, options.by, *(name for name in design if name not in options.covariate)}
    for name in [name for name in chosen if name not in crossed] + special + design:
        if name not in table:
            raise not_found("column", name, table.columns, _table_names(inputs))
        if name in clashes:
            raise InputError(clashes[name])
        if name in problems and (name not in labels or table[name].isna().all()):
            raise InputError(problems[name])

    table = table.assign(**{term: term_labels(table, terms[term]) for term in crossed})
    factors = {*options.factor, *(name for name, role in _roles(inputs).items() if role == "factor")}
    covariates = table[chosen].assign(**{name: as_labels(table[name]) for name in chosen if name in factors})
    covariates, cautions = prepare_covariates(covariates, factors)
    candidates = [name for name in pheno.data.columns if name not in chosen + special + q_columns + design]
    traits = [name for name in candidates if _is_default_trait(pheno, name)]
    unused = [name for name in candidates if name not in (*traits, *trait_weights.values())]
    return Phenotypes(
        values=table[candidates],
        default_traits=tuple(traits),
        problems=problems,
        covariates=covariates,
        weights=None if options.weights is None else _weights(table[options.weights]),
        environments=None if options.by is None else as_labels(table[options.by]),
        q=q,
        notes=(*_notes(inputs, options, covariates, unused, q_columns), *cautions),
        table=table,
        trait_weights=trait_weights,
        unjoined=Inputs(pheno, q=inputs.q, covariates=inputs.covariates),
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
    return replace(
        wide,
        values=values,
        default_traits=known.default_traits,
        q=known.q,
        notes=known.notes,
        unjoined=known.unjoined,
    )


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


def as_labels(column: pd.Series) -> pd.Series:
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
    if not (covariates.columns.empty or options.design_terms):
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
        flags = "--random or --environment" if options.design_terms else "--factor or --by"
        advice = f"If one is a block or an environment, name it with {flags}."
        notes.append(
            Note(
                f"Columns not analysed as traits, unless --trait names them: {listed(unused)}.",
                advice * covariates.index.has_duplicates,
                subject=UNUSED_COLUMNS,
            )
        )
    return notes
