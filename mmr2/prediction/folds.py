"""Who is held out together. Folds are of individuals, so that no line's records fall on both sides."""

import os
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io.options import DETECT
from mmr2.io.traits.folds import folds_of, offer_folds, one_for_each
from mmr2.io.traits.read import offer_as_read
from mmr2.io.types import SampleTable, Source, TableSource
from mmr2.notes import Note, warning
from mmr2.study.design import describe_covariates
from mmr2.study.ids.settle import settle
from mmr2.study.study import Study
from mmr2.wording import counted, listed, not_found

_SUBJECT = "folds"


@dataclass(frozen=True, eq=False)
class Folds:
    """``count`` random folds, or the ``labels`` of some IDs; with neither there is no cross-validation."""

    count: int = 0
    seed: int = 0
    labels: pd.Series | None = None
    name: str = ""
    """The column or the table that the labels are from."""
    source: Source | None = None
    notes: tuple[Note, ...] = ()

    def of(self, ids: pd.Index) -> tuple[pd.Categorical, list[Note]]:
        """The fold of each of a trait's individuals, missing for one that is never held out."""
        if self.labels is None:
            count, codes = min(self.count, len(ids)), np.full(len(ids), -1)
            if count:
                # By sorted ID, so that the order of the files changes nothing.
                codes[ids.argsort()] = np.random.default_rng(self.seed).permutation(len(ids)) % count
            return pd.Categorical.from_codes(codes, [str(fold + 1) for fold in range(count)]), []
        labels = self.labels.reindex(ids)
        names = sorted(labels.dropna().unique(), key=lambda name: (len(name) * name.isdecimal(), name))
        lacking = ids[labels.isna().to_numpy()]
        if len(names) + bool(len(lacking)) < 2:
            raise InputError(
                f"{self.name} gives the individuals with a record {counted(len(names), 'fold')}, and "
                "cross-validation needs two. Give other --folds, or --folds 0."
            )
        note = warning(
            f"{self.name} gives no fold to {counted(len(lacking), 'individual')} with a record: "
            f"{listed(lacking)}. They train in every fold, and are never held out.",
            "If that is not meant, check their IDs.",
        )
        return pd.Categorical(labels, names), [note] * (len(lacking) > 0)


def find_folds(study: Study, given: "int | TableSource") -> tuple[Study, Folds]:
    """The folds, and the study in which their column, if they have one, is no trait or covariate."""
    if isinstance(given, Integral):
        return study, Folds(int(given), study.options.seed)
    if isinstance(given, str):
        phenotypes = study.phenotypes
        columns = {**dict(phenotypes.values.items()), **dict(phenotypes.covariates.items())}
        if study.options.by is not None:
            columns[study.options.by] = phenotypes.environments
        if given in columns and os.path.isfile(given):  # noqa: PTH113  (a column's name can be any text)
            raise InputError(f"--folds {given} names both a column and a file. Write ./{given} for the file.")
        if given in columns:
            return _from_column(study, given, columns[given])
        if not os.path.lexists(given):
            error = not_found("file or column", given, columns, study.sources["pheno"].name)
            hint = " A column that --q-column has taken needs a copy." * (study.q is not None)
            raise InputError(f"--folds: {error}{hint}")
    assert not isinstance(given, int)
    return study, _from_table(study, given)


def _from_column(study: Study, column: str, values: pd.Series) -> tuple[Study, Folds]:
    phenotypes, name, notes = study.phenotypes, f"The column {column!r}", study.notes
    covariates, said = phenotypes.covariates, []
    if column in phenotypes.default_traits:
        said.append(Note(f"{name} gives the folds, so it is not predicted as a trait.", subject=_SUBJECT))
    if column in covariates and column not in (*study.options.covariate, *study.options.factor):
        covariates = covariates.drop(columns=column)
        notes = tuple(note for note in notes if note.subject != "covariates" or repr(column) not in note)
        rest = f" The covariates are {describe_covariates(covariates)}." * (covariates.shape[1] > 0)
        text = f"{name} gives the folds, so it is not a covariate unless --factor names it.{rest}"
        said.append(Note(text, subject=_SUBJECT))
    traits = tuple(trait for trait in phenotypes.default_traits if trait != column)
    phenotypes = replace(phenotypes, default_traits=traits, covariates=covariates)
    folds = Folds(labels=one_for_each(values, name), name=name, notes=tuple(said))
    return replace(study, phenotypes=phenotypes, notes=notes), folds


def _from_table(study: Study, source: TableSource) -> Folds:
    known = SampleTable(pd.DataFrame(index=study.individuals), Source("the study", "IDs"))
    # In the role of a kinship, the study's IDs are the ones that the table must match.
    offers = {"kinship": offer_as_read(known), "folds": offer_folds(source, study.reading)}
    settled = settle(offers, DETECT, row_order=False)
    table = settled.tables["folds"]
    labels, name = folds_of(table), table.source.name
    notes = [*table.source.notes, *(note for note in settled.notes if note.is_warning)]
    if len(strangers := labels.index[~labels.index.isin(study.individuals)]):
        text = (
            f"{name} gives a fold to {counted(len(strangers), 'ID')} not in the study: {listed(strangers)}."
        )
        notes.append(Note(text, subject=_SUBJECT))
    return Folds(labels=labels, name=name, source=table.source, notes=tuple(notes))
