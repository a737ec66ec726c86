"""Faults of a design: groups of lines that never meet, and labels that were meant to be nested."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mmr2.notes import Note, warning
from mmr2.study.first_stage.names import BLOCK, COLUMN, PLOT, REPLICATE, ROW, SITE, is_a, is_layout
from mmr2.study.first_stage.plots import Factor, Plots
from mmr2.wording import counted, listed

_SHOWN_GROUPS = 3
# A few blocks that lack a check are normal, and do not make a second trial.
_SECOND_TRIAL = 0.1


def disconnection(line: Factor, factor: Factor, *, trials_only: bool = False) -> str:
    """A sentence on the groups of levels that share no line, or "" if there is one group.

    With ``trials_only``, at least two must have several levels and a good share of the lines.
    """
    size = len(line) + len(factor)
    links = sparse.coo_array(
        (np.ones(len(line.levels)), (line.levels, factor.levels + len(line))), (size, size)
    )
    count, groups = connected_components(links, directed=False)
    of_level, lines = groups[len(line) :], np.bincount(groups[: len(line)])
    whole = (np.bincount(of_level) > 1) & (lines >= _SECOND_TRIAL * len(line))
    if (whole.sum() if trials_only else count) < 2:
        return ""
    shown = "; ".join(
        f"{counted(lines[group], 'line')} in {listed(factor.labels[of_level == group], 3)}"
        for group in np.argsort(-lines, kind="stable")[:_SHOWN_GROUPS]
    )
    return (
        f"The design is disconnected: the levels of {factor.name!r} fall into {count:,} groups that share no "
        f"line ({shown}{'; and more' * (count > _SHOWN_GROUPS)})."
    )


def nesting_warnings(plots: Plots, random: Sequence[Factor]) -> Iterator[Note]:
    """Block 1 of one replicate is seldom block 1 of the next. Names tell that from a crossed term."""
    terms = [*random, *(factor for factor in plots.fixed_factors if factor is not plots.environment)]
    named = {name for term in (*random, *plots.fixed_factors) for name in term.columns}
    columns = [
        Factor.of(name, (name,), column)
        for name, column in plots.layout.items()
        if (name in named or is_a(REPLICATE, name)) and column.notna().all()
    ]
    for term in terms:
        if None in term.columns:
            continue
        own = [each for each in columns if each.name in term.columns]
        depth = max((_depth(each, plots, inner=term in random) for each in own), default=0)
        outer = [
            each
            for each in sorted(columns, key=lambda each: _depth(each, plots))
            if 0 < _depth(each, plots) < min(depth, 3) and not term.within(each) and not each.within(term)
        ]
        # Rows and columns usually run on across the replicates of one field.
        if any(is_a(kind, name) for kind in (ROW, COLUMN) for name in term.columns):
            outer = [each for each in outer if _depth(each, plots) == 1]
        # A main effect beside its own interaction was asked for on purpose.
        wanted = {*term.columns, *(each.name for each in outer)}
        if outer and not any(wanted <= set(other.columns) for other in terms):
            nested = ":".join([*(each.name for each in outer), term.name])
            flag = "--random" if term in random else "--factor"
            yield warning(
                f"The labels of {term.name!r} repeat across {listed(each.name for each in outer)}, but it is "
                f"not nested, so {term.labels[0]!r} is fitted as one and the same wherever it occurs.",
                f"If those are different places, give {flag} {nested} instead.",
            )


def _depth(column: Factor, plots: Plots, *, inner: bool = False) -> int:
    """1 for an environment, 2 for a replicate, 3 for a part of one, and 0 if unknown."""
    name, environment = column.name, plots.environment
    if is_a(SITE, name) or (environment is not None and name in environment.columns):
        return 1
    if is_a(REPLICATE, name):
        return 2
    if any(is_a(kind, name) for kind in (BLOCK, ROW, COLUMN, PLOT)):
        return 3
    # Under any other name, a replicate holds most lines once, and a block holds few.
    cells = len(np.unique(column.levels * len(plots.line) + plots.line.levels))
    share = cells / (len(column) * len(plots.line))
    if share > 0.9:
        return 2 * (cells == len(plots) and not inner)
    return 3 * (inner and not is_layout(name) and not plots.line.within(column))
