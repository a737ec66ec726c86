"""Tables with a row for each individual: traits, covariates, Q and P."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.io import limits
from mmr2.io.id_column import has_row_numbers, id_index, numbered
from mmr2.io.ids.candidates import TableIds, candidate_of, own_candidate
from mmr2.io.ids.offer import Candidate, Offer, Weight
from mmr2.io.ids.renaming import renamed_candidate
from mmr2.io.options import DETECT, ReadOptions
from mmr2.io.scopes import values_for
from mmr2.io.text.cells import quoted
from mmr2.io.text.columns import Columns, columns_of_frame, columns_of_text, is_path
from mmr2.io.text.delimited import Delimited
from mmr2.io.text.files import TextFile, existing_file
from mmr2.io.text.table import frame_of, is_blank, is_text_file
from mmr2.io.traits.cross import cross_columns, cross_roles, find_cross, id_column
from mmr2.io.traits.long_form import find_long_form, widened
from mmr2.io.traits.plink import read_fam, without_zeros
from mmr2.io.traits.tassel import tassel_columns
from mmr2.io.traits.trial_folder import read_trial_folder
from mmr2.io.traits.typed import is_bookkeeping, note_removed, places_by_name, typed_table
from mmr2.io.types import Role, SampleTable, TableSource
from mmr2.notes import Note, about
from mmr2.wording import listed

_PREFIXES = {"pheno": "trait", "covariates": "covariate", "q": "Q", "p": "PC", "folds": "column"}


def read_traits(source: TableSource, *, options: ReadOptions = DETECT) -> SampleTable:
    """Read phenotypes from a path, DataFrame, Series or array. Unnamed columns become trait1, trait2, ..."""
    return offer_traits(source, options).alone()


def offer_traits(
    source: TableSource, options: ReadOptions, *, used: Collection[str] = (), alone: bool = True
) -> Offer[SampleTable]:
    """Phenotypes, with the arguments of `offer_table`."""
    if is_path(source) and (means := read_trial_folder(str(source))) is not None:
        return offer_as_read(means, options.for_input("pheno"))
    if not (is_path(source) and str(source).endswith((".fam", ".fam.gz"))):
        return offer_table(source, options, "pheno", used=used, alone=alone)
    _, pairs, traits = read_fam(existing_file(source), options := options.for_input("pheno"))
    if traits is None:
        raise InputError(f"{source} has no phenotypes: its sixth column is all missing.")
    return offer_as_read(traits, options, pairs)


def offer_as_read(
    table: SampleTable, options: ReadOptions = DETECT, pairs: pd.MultiIndex | None = None
) -> Offer[SampleTable]:
    """A table whose format leaves no choice of IDs."""

    def build(chosen: Candidate | None) -> SampleTable:
        ids = numbered(len(table.data)) if chosen is None else pd.Index(chosen.ids.to_pylist(), dtype=str)
        source = table.source.with_notes(*(chosen.notes if chosen else ()))
        return replace(table, data=table.data.set_axis(ids), source=source, has_ids=chosen is not None)

    name, own = table.source.name, own_candidate(table.data.index, pairs, "its labels")
    named = table.has_ids and options.id_column != "none"
    return Offer(name, renamed_candidate(own, options, name) if named else None, (), build)


def read_covariates(
    source: TableSource, *, options: ReadOptions = DETECT, factors: Collection[str] = ()
) -> SampleTable:
    """Read numeric and categorical covariates. A stray text cell is an error, except in ``factors``."""
    table = offer_covariates(source, options, used=factors).alone()
    return usable(replace(table, problems={k: v for k, v in table.problems.items() if k not in factors}))


def offer_covariates(
    source: TableSource, options: ReadOptions, *, used: Collection[str] = (), alone: bool = True
) -> Offer[SampleTable]:
    """Covariates, with the arguments of `offer_table`."""
    return offer_table(source, options, "covariates", used=used, alone=alone).then(_without_intercept)


def _without_intercept(table: SampleTable) -> SampleTable:
    if ones := [name for name in table.data if (table.data[name] == 1).all()]:
        table = replace(table, data=table.data.drop(columns=ones))
        return with_note(table, f"{listed(ones)} is all ones and was left out; every model has an intercept.")
    return table


def offer_table(
    source: TableSource, options: ReadOptions, role: str, *, used: Collection[str] = (), alone: bool = True
) -> Offer[SampleTable]:
    """Read a table as the input ``role``, and find what could be its IDs.

    ``used`` are columns that the user named for another purpose. ``alone`` says that the run has no other
    input for which a missing code could have been meant.
    """
    own, insist = options.for_input(role), options.names_id_column_of(role)
    shared = () if alone else set(own.na_values) - {*values_for(role, options.na_values, shared=False)}
    columns, index, roles, taxa = _open(source, own, role)
    limits.check_individuals(len(columns), columns.origin.name, limits.MAX_RECORDS)
    table = _Unnamed(columns, role, roles, len(columns.names), used, tuple(shared))
    if taxa is not None and not insist:
        found = candidate_of(columns.text(taxa), "", f"column {quoted(columns.names[taxa])}", "", (taxa,))
        declared = replace(found, weight=Weight.DECLARED, nameless=False)
        return Offer(
            columns.origin.name, renamed_candidate(declared, own, columns.origin.name), (), table.build
        )
    guess, others = TableIds(columns, index, fractional=role == "p").offered(insist=insist, used=used)
    return Offer(columns.origin.name, guess, tuple(others), table.build)


def _open(
    source: TableSource, options: ReadOptions, role: str
) -> tuple[Columns, pd.Index | None, dict[int, Role], int | None]:
    """The columns, a DataFrame's index, the roles that are declared, and TASSEL's column of taxa."""
    if not is_text_file(source):
        frame, origin = frame_of(source, role.upper() if len(role) == 1 else role)
        factors = [j for j, dtype in enumerate(frame.dtypes) if isinstance(dtype, pd.CategoricalDtype)]
        return columns_of_frame(frame, origin, options), frame.index, dict.fromkeys(factors, "factor"), None
    table = Delimited(TextFile(source, options))
    if tagged := tassel_columns(table):
        columns, taxa, roles = tagged
        return columns, None, {j: kind for j, kind in enumerate(roles) if kind}, taxa
    if cross := find_cross(table):
        columns = cross_columns(table, cross)
        return columns, None, cross_roles(columns), id_column(columns)
    return columns_of_text(table, options.header), None, {}, None


@dataclass(frozen=True)
class _Unnamed:
    """A table until its IDs are chosen. The columns from ``width`` on are a DataFrame's index."""

    columns: Columns
    role: str
    roles: dict[int, Role]
    width: int
    used: Collection[str]
    shared_codes: tuple[str, ...] = field(default=())

    def build(self, chosen: Candidate | None) -> SampleTable:
        columns = replace(self.columns, notes=[*self.columns.notes, *(chosen.notes if chosen else ())])
        if chosen and columns.lines is not None and not columns.has_header and columns.options.header is None:
            text = f"line {columns.lines[0]} was read as data."
            columns.note(Note(text, "If it holds column names, give --header."))
        places = places_by_name(columns, self._data_columns(chosen), _PREFIXES[self.role])
        index = numbered(len(columns)) if chosen is None else id_index(chosen.ids, columns)
        # Components have no whole numbers, so -9 is no code among them.
        typed = replace(columns, notes=[])
        table = typed_table(typed, places, self.roles, sentinels=self.role != "p")
        table = self._with_labels(replace(table, data=table.data.set_axis(index), has_ids=chosen is not None))
        note_removed(columns, places, table, self.shared_codes)
        form = None
        if self.role == "pheno" and not columns.origin.format.startswith("TASSEL"):
            form = find_long_form(table, columns, self.used)
        if form is not None:
            table = widened(table, form, columns, places[form.value][0], self.used)
        else:
            columns.notes += typed.notes
        if self.role == "pheno" and chosen and (chosen.pair or chosen.choice == "#IID"):
            table = _as_plink_reads(table, columns)
        return replace(table, source=replace(columns.source(), ids_from=chosen.label if chosen else ""))

    def _data_columns(self, chosen: Candidate | None) -> list[int]:
        columns, skipped = self.columns, set(chosen.places if chosen else ())
        if has_row_numbers(columns, beside_ids=chosen is not None):
            skipped.add(0)
        kept = [
            j
            for j, name in enumerate(columns.names)
            if j not in skipped and (name or (j < self.width and not is_blank(columns, j)))
        ]
        if not kept:
            raise InputError(f"{columns.origin.name} has IDs but no other columns. Check --separator.")
        return kept

    def _with_labels(self, table: SampleTable) -> SampleTable:
        """Blocks and years are what a file of covariates is for, and group numbers may be Q."""
        design, roles = self.role in ("pheno", "p"), dict(table.roles)
        for name, column in table.data.items():
            free = name not in roles and name not in table.problems and table.data.shape[1] > 1
            if free and is_bookkeeping(name, column, design=design):
                roles[name] = "label"
        return replace(
            table,
            roles=roles | dict.fromkeys(set(self.columns.names[self.width :]) & set(table.data), "label"),
        )


def _as_plink_reads(table: SampleTable, columns: Columns) -> SampleTable:
    numeric = [name for name in table.data if table.data[name].dtype == np.float64]
    traits = [name for name in numeric if name not in table.roles and table.data[name].max() == 2]
    recoded = {name: without_zeros(table.data[name].to_numpy(copy=True), columns, name) for name in traits}
    return replace(table, data=table.data.assign(**recoded))


def usable(table: SampleTable, names: Collection[str] | None = None) -> SampleTable:
    """The table, unless a column has a problem, or one of the columns ``names``."""
    for name, problem in table.problems.items():
        if names is None or name in names:
            raise InputError(problem)
    return table


def with_note(table: SampleTable, sentence: str) -> SampleTable:
    """The table with one more sentence for the user."""
    return replace(table, source=table.source.with_notes(about(table.source.name, sentence)))
