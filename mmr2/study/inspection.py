"""How several files are read, and how they would join."""

from collections.abc import Iterator, Sequence

import pandas as pd

from mmr2.errors import InputError
from mmr2.io.ids.renaming import with_id_map_read
from mmr2.io.inspection import Inspection, describe, inspect_file, kind_of
from mmr2.io.options import ReadOptions
from mmr2.io.scopes import scope_of
from mmr2.study.align import align
from mmr2.study.ids.settle import Settled, settle
from mmr2.study.inputs import Inputs, offer_inputs
from mmr2.study.kinships.plan import plan_kinships
from mmr2.study.options import StudyInputs
from mmr2.study.row_order import ids_of
from mmr2.wording import check_choice, counted

_ROLES = ("pheno", "covariates", "q", "p", "kinship", "pedigree", "geno", "map", "ids")


def inspect_files(files: Sequence[str], *, map: str | None, options: ReadOptions) -> Iterator[Inspection]:
    """Each file, and last their join. A file may be written INPUT=FILE; a second plain table is covariates.

    Where they cannot be joined, each is described as it is read alone, and the error follows.
    """
    options = with_id_map_read(options)[0]
    paths, evidence = _by_role([*files, *([f"map={map}"] if map else [])], options)
    if "map" in paths:
        yield inspect_file(paths["map"][0], kind="map", options=options)
    given = {role: found if len(found) > 1 else found[0] for role, found in paths.items()}
    offers = offer_inputs(StudyInputs.among(given), options)
    kinds = {
        each.role: each.kind for each in plan_kinships(StudyInputs.among(given)) if each.source is not None
    }
    shown = {role: kinds.get(role, role) for role in offers}
    shown = {role: kind for role, kind in shown.items() if kind in paths and kind != "ids"}
    try:
        settled = settle(offers, options)
    except InputError:
        yield from (
            describe(offers[role].alone(), kind, evidence[kind], offers[role]) for role, kind in shown.items()
        )
        raise
    yield from (
        describe(settled.tables[role], kind, evidence[kind], offers[role]) for role, kind in shown.items()
    )
    yield _of_join(settled)


def _by_role(files: Sequence[str], options: ReadOptions) -> tuple[dict[str, list[str]], dict[str, str]]:
    paths: dict[str, list[str]] = {}
    evidence = {}
    for stated, path in sorted(map(scope_of, files), key=lambda pair: pair[0] is None):
        role, why = kind_of(path, stated, options)
        if role == "pheno" and not stated and role in paths:
            role, why = "covariates", "it is the second table of individuals"
        check_choice(f"The input of {path}", role, _ROLES)
        if role in paths and role != "geno":
            raise InputError(
                f"{paths[role][0]} and {path} were both read as --{role}. Say what each is, as in q={path}."
            )
        paths.setdefault(role, []).append(path)
        evidence[role] = why
    return paths, evidence


def _of_join(settled: Settled) -> Inspection:
    tables = settled.tables
    if "pheno" in tables:
        alignment = align(Inputs.of(tables, notes=settled.notes))
        count, notes = len(alignment.individuals), alignment.notes
    else:
        ids = [ids_of(table).unique() for role, table in tables.items() if role != "ids" and table.has_ids]
        seen = pd.Series([name for index in ids for name in index]).value_counts()
        count, notes = int((seen == len(ids)).sum()), settled.notes
    return Inspection({"Together": f"{counted(count, 'individual')} in every input"}, notes)
