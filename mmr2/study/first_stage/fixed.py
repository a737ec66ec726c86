"""The fixed part of a trial's model: sparse, at full rank, and with the point that means are adjusted to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from mmr2.arrays import Floats, Mask
from mmr2.errors import InputError
from mmr2.lmm.sparse.equations import indicators, parents
from mmr2.notes import Note, warning
from mmr2.study.design import INTERCEPT
from mmr2.study.first_stage.faults import disconnection
from mmr2.study.first_stage.plots import Factor, Plots
from mmr2.wording import listed

# The share of a column's sum of squares that must be left by the earlier ones.
_RANK_TOLERANCE = 1e-9
_MOST_COLUMNS = 8000


@dataclass(frozen=True, eq=False)
class FixedPart:
    x: sparse.csc_array
    """(plots, p): the intercept, then the terms that vary within lines, then those that do not."""
    terms: pd.Index
    """The term of each column."""
    beside_lines: Mask
    """The columns that remain when lines are fixed."""
    average: Floats
    """The row of X with equal weight on the levels of each factor, and covariates at their means."""
    notes: tuple[Note, ...]

    @property
    def names(self) -> list[str]:
        return list(self.terms[1:].unique())


def fixed_part(plots: Plots) -> FixedPart:
    """Raises InputError for a design in which the lines cannot be compared."""
    factors, numbers = plots.fixed_factors, plots.covariates.select_dtypes("number")
    parts = {INTERCEPT: sparse.csr_array(np.ones((len(plots), 1)))}
    parts |= {factor.name: indicators(factor.levels)[:, 1:] for factor in factors}
    parts |= {name: _columns(column) for name, column in (*numbers.items(), *plots.line_covariates.items())}
    terms = pd.Index(list(parts)).repeat([part.shape[1] for part in parts.values()])
    if len(terms) > _MOST_COLUMNS:
        name = terms.value_counts().index[0]
        raise InputError(f"The factor {name!r} has too many levels to be fixed. Give it with --random.")
    x = sparse.hstack(list(parts.values()), "csc")
    gram = (x.T @ x).toarray()
    kept = _independent(gram, gram.diagonal())
    notes = [_left_out(name, list(parts), factors) for name in parts if name not in terms[kept]]
    used = [factor for factor in factors if factor.name in terms[kept]]
    average = np.asarray(terms == INTERCEPT, float)
    for factor, shares in zip(used, _level_shares(used), strict=True):
        average[terms == factor.name] = shares[1:]
    in_factors = terms.isin([INTERCEPT, *(factor.name for factor in used)])
    _check_average(
        gram[np.ix_(in_factors, in_factors)], kept[in_factors], average[in_factors], terms[in_factors]
    )
    beside_lines = kept & ~terms.isin([INTERCEPT, *plots.line_covariates])
    _check_lines(plots, x[:, beside_lines], terms[beside_lines])
    return FixedPart(x[:, kept], terms[kept], beside_lines[kept], average[kept], tuple(notes))


def _columns(column: pd.Series) -> sparse.csr_array:
    """A gap, which only a line's own covariate can have, takes the mean or is a level."""
    if not pd.api.types.is_numeric_dtype(column):
        return indicators(pd.factorize(column, use_na_sentinel=False)[0])[:, 1:]
    centred = (column - column.mean()).fillna(0) * (column.nunique() > 1)
    return sparse.csr_array(centred.to_numpy(float)[:, None])


def _independent(gram: Floats, squares: Floats) -> Mask:
    """Each column that those to its left do not span, by a Cholesky factor that skips the others."""
    root, kept = np.zeros(gram.shape), np.zeros(len(gram), bool)
    for j in range(len(gram)):
        rest = gram[j, j:] - root[:j, j] @ root[:j, j:]
        if rest[0] > _RANK_TOLERANCE * squares[j]:
            root[j, j:], kept[j] = rest / np.sqrt(rest[0]), True
    return kept


def _left_out(name: str, names: list[str], factors: Sequence[Factor]) -> Note:
    earlier, by_name = names[1 : names.index(name)], {factor.name: factor for factor in factors}
    own = by_name.get(name)
    if not earlier or (own is not None and len(own) == 1):
        return Note(f"{name!r} is the same in every plot, and was left out.")
    finer = [each for each in earlier if own is not None and each in by_name and by_name[each].within(own)]
    return warning(
        f"The fixed term {name!r} is {'' if finer else 'constant or '}confounded with "
        f"{listed(finer or earlier)}: it adds nothing, and was left out.",
        "Name only one of the terms that say the same.",
    )


def _level_shares(factors: Sequence[Factor]) -> list[Floats]:
    """Equal, but a nested factor divides the share of each level that holds it, as emmeans does."""
    shares: list[Floats] = []
    for factor in factors:
        holders = [k for k in range(len(shares)) if factor.within(factors[k])]
        own = np.full(len(factor), 1 / len(factor))
        if holders:
            k = max(holders, key=lambda k: len(factors[k]))
            parent = parents(factor.levels, factors[k].levels)
            assert parent is not None
            own = (shares[k] / np.bincount(parent))[parent]
        shares.append(own)
    return shares


def _check_average(gram: Floats, kept: Mask, average: Floats, terms: pd.Index) -> None:
    """The average must obey the same relations as the columns, or it would depend on which were dropped."""
    if kept.all():
        return
    implied = (
        linalg.solve(gram[np.ix_(kept, kept)], average[kept], assume_a="pos") @ gram[np.ix_(kept, ~kept)]
    )
    if (wrong := np.abs(implied - average[~kept]) > 1e-7).any():
        name = terms[~kept][wrong][0]
        others = [term for term in terms[1:].unique() if term != name]
        raise InputError(
            f"The factor {name!r} is partly confounded with {listed(others)}, so no mean over its levels "
            f"exists. Give it with --random, or fit their combination, as in --factor {others[0]}:{name}."
        )


def _check_lines(plots: Plots, x: sparse.csc_array, terms: pd.Index) -> None:
    lines, gram = indicators(plots.line.levels), (x.T @ x).toarray()
    sums = lines.T @ x
    within = gram - (sums.T @ (sums / np.bincount(plots.line.levels)[:, None])).toarray()
    if (free := _independent(within, gram.diagonal())).all():
        return
    name = terms[~free][0]
    for factor in plots.fixed_factors:
        if factor.name == name and (text := disconnection(plots.line, factor)):
            raise InputError(
                f"{text} Differences between the groups' lines cannot be told from those of {name!r}. "
                "Analyse each group apart, or each level with --by; or give the term with --random, which "
                "assumes that its levels differ only by chance."
            )
    others = list(terms[: (~free).argmax()].unique().drop(name, errors="ignore"))
    raise InputError(
        f"The fixed term {name!r} is confounded with the lines{f' and {listed(others)}' * bool(others)}, "
        "so the lines have no adjusted means. Leave it out, or give it with --random."
    )
