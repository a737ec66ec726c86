"""The random terms of a trial's model: those asked for that can be estimated, and line × environment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mmr2.errors import InputError
from mmr2.notes import Note, warning
from mmr2.study.first_stage.faults import disconnection, nesting_warnings
from mmr2.study.first_stage.plots import LINE, RESIDUAL, Factor, Plots


def random_terms(plots: Plots) -> tuple[list[Factor], list[Note]]:
    """The terms other than the line, and a note for each that was left out or looks wrong."""
    terms: list[Factor] = []
    notes: list[Note] = []
    for term in plots.random:
        if (note := _why_not(term, terms, plots)) is not None:
            notes.append(note)
        elif term.name in (LINE, RESIDUAL):
            raise InputError(
                f"The column {term.name!r} has the name of a term that every trial has. If it names the "
                f"lines, give --id-column {term.name}; otherwise rename it."
            )
        else:
            terms.append(term)
    notes += nesting_warnings(plots, terms)
    for term in terms:
        if not term.within(plots.line) and (text := _apart(term, terms, plots)):
            remedy = "Compare lines within a group, or link the groups by common checks."
            notes.append(
                warning(
                    f"{text} Lines of different groups are compared as if these differed only by chance.",
                    remedy,
                )
            )
    if (environment := plots.environment) is not None and len(environment) > 1:
        cells = _cells(plots.line, environment)
        if len(cells) == len(plots):
            text = f"No line is replicated within a level of {environment.name!r}"
            notes.append(Note(f"{text}, so line × environment is part of the residual."))
        elif not any(_same(cells, term) for term in terms):
            terms.append(cells)
    return terms, notes


def _apart(term: Factor, terms: Sequence[Factor], plots: Plots) -> str:
    """Said once, of the coarsest term that shows it."""
    if any(other is not term and term.within(other) and _apart(other, (), plots) for other in terms):
        return ""
    return "" if plots.line.within(term) else disconnection(plots.line, term, trials_only=True)


def _cells(line: Factor, environment: Factor) -> Factor:
    pairs = pd.Series(line.levels.astype(np.int64) * len(environment) + environment.levels)
    return Factor.of(f"{LINE}:{environment.name}", (None, *environment.columns), pairs)


def _same(first: Factor, second: Factor) -> bool:
    return len(first) == len(second) and first.within(second)


def _why_not(term: Factor, earlier: Sequence[Factor], plots: Plots) -> Note | None:
    if len(term) == 1:
        return Note(f"{term.name!r} is the same in every plot, and was left out.")
    if term.columns == (None,):
        return Note(f"--random {term.name} is not needed: lines are in every trial's model.")
    if len(term) == len(plots):
        return confounded(term, "the residual, since each of its levels has one plot")
    for other in (plots.line, *earlier):
        if _same(term, other):
            return confounded(term, f"{other.name!r}, which groups the plots in the same way")
    for other in plots.fixed_factors:
        if other.within(term):
            return confounded(term, f"the fixed factor {other.name!r}")
    return None


def confounded(term: Factor, other: str) -> Note:
    return warning(
        f"The random term {term.name!r} is confounded with {other}. It has no variance of its own, "
        "and was left out.",
        "Check that the term is the one meant.",
    )
