"""The kinships that the options ask for, each with its name."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmr2.errors import InputError
from mmr2.io.kinship.grm import find_fileset
from mmr2.io.text.columns import is_path
from mmr2.study.options import KINSHIP_TERMS, StudyInputs
from mmr2.wording import check_choice, listed

ADDITIVE, DOMINANCE, EPISTASIS, PEDIGREE = KINSHIP_TERMS
GIVEN, SINGLE_STEP = "kinship", "single_step"
_NAMED_FILE = re.compile(r"([^=/\\]+)=(.+)", re.DOTALL)
_TAKEN = ("Q", "P", "none", "line", "residual")


@dataclass(frozen=True, eq=False)
class PlannedKinship:
    name: str
    kind: str
    """GIVEN, SINGLE_STEP or one of KINSHIP_TERMS."""
    source: Any = None
    """The matrix or pedigree to read; None for a kinship from the markers."""
    role: str = "geno"
    """The input that holds its individuals."""


def plan_kinships(given: StudyInputs) -> tuple[PlannedKinship, ...]:
    """Given matrices, then the pedigree's, or with neither the markers' own; then the terms asked for."""
    for term in given.kinship_term:
        check_choice("--kinship-term", term, KINSHIP_TERMS)
    plan = [PlannedKinship(name, GIVEN, source) for name, source in _matrices(given.kinship)]
    terms = list(dict.fromkeys(given.kinship_term))
    if given.pedigree is None and PEDIGREE in terms:
        raise InputError("--kinship-term pedigree needs a pedigree. Add --pedigree.")
    if given.geno is None and (needy := [term for term in terms if term != PEDIGREE]):
        raise InputError(f"--kinship-term {needy[0]} is made from the markers. Add --geno.")
    if given.single_step:
        _check_single_step(given)
        terms = [SINGLE_STEP]
    elif given.pedigree is not None:
        terms = terms if PEDIGREE in terms else [PEDIGREE, *terms]
    elif given.geno is not None and not plan and ADDITIVE not in terms:
        terms = [ADDITIVE, *terms]
    plan += [
        PlannedKinship(term, term, given.pedigree if term in (PEDIGREE, SINGLE_STEP) else None)
        for term in terms
    ]
    if len(plan) > 1:
        _check_names([each.name for each in plan])
    alone = sum(each.source is not None for each in plan) == 1
    return tuple(
        each if each.source is None else replace(each, role="kinship" if alone else f"kinship_{each.name}")
        for each in plan
    )


def _matrices(given: Any) -> Iterator[tuple[str, Any]]:
    # A dict of columns is one matrix, and so is a list of rows.
    if isinstance(given, Mapping) and all(is_path(each) or np.ndim(each) == 2 for each in given.values()):
        yield from ((str(name), source) for name, source in given.items())
    elif isinstance(given, list | tuple) and all(map(is_path, given)):
        yield from map(_named, given)
    elif given is not None:
        yield _named(given) if is_path(given) else (GIVEN, given)


def _named(path: Any) -> tuple[str, Any]:
    """NAME=FILE, unless the whole is a file. Without a name, the file's own serves."""
    named = isinstance(path, str) and _NAMED_FILE.fullmatch(path)
    if named and not (os.path.lexists(path) or find_fileset(path)):
        return named[1].strip(), named[2]
    return Path(path).name.split(".")[0] or GIVEN, path


def _check_single_step(given: StudyInputs) -> None:
    if given.pedigree is None or given.geno is None:
        raise InputError("--single-step joins a pedigree and markers. Give both --pedigree and --geno.")
    if given.kinship_term:
        raise InputError(
            f"--single-step cannot go with --kinship-term {given.kinship_term[0]}: its one matrix stands for "
            "the pedigree and the markers, and covers individuals that have no genotypes."
        )


def _check_names(names: list[str]) -> None:
    advice = "Name each file with --kinship NAME=FILE."
    if repeated := [name for index, name in enumerate(names) if name in names[:index]]:
        raise InputError(f"Two kinships are called {repeated[0]!r}. {advice}")
    if unfit := [name for name in names if not name or "+" in name or name in _TAKEN]:
        raise InputError(
            f"A kinship cannot be called {unfit[0]!r}: its name must hold no + and be none of "
            f"{listed(_TAKEN)}, which the tables use. {advice}"
        )
