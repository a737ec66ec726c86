"""What each part of the genome explains, alone and given the rest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.comparison.nested import nested_test
from mmr2.errors import InputError
from mmr2.io.chromosomes import natural_order
from mmr2.io.effects.marker_list import read_marker_sets
from mmr2.io.types import TableSource
from mmr2.lmm.random_effects import RandomEffects
from mmr2.models.model import Model
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.models.statistics import r2_lr
from mmr2.notes import Note, warning
from mmr2.progress import track
from mmr2.wording import counted, listed

CHROMOSOME = "chromosome"
_COLUMNS = [
    *("trait", "structure", "part", "markers", "r2_lr_alone", "r2_lr_given_rest"),
    *("h2_alone", "h2_given_rest", "se", "lrt", "p_value"),
]
_MOST_PARTS = 500


def marker_parts(partition: TableSource, markers: pd.DataFrame) -> tuple[dict[str, Ints], list[Note]]:
    """The rows of ``markers`` in each part."""
    if isinstance(partition, str) and partition == CHROMOSOME:
        rows = markers.groupby("chrom", sort=False, observed=True).indices
        parts, notes = {name: rows[name] for name in natural_order(rows)}, list[Note]()
        if len(parts) < 2:
            raise InputError(
                "--partition chromosome needs at least two. Give the markers' positions with --map."
            )
    elif isinstance(partition, str) and not Path(partition).expanduser().exists():
        raise InputError(f"--partition is {partition!r}, which is neither {CHROMOSOME} nor a file.")
    else:
        parts, notes = _listed_parts(partition, markers["marker"])
    if len(parts) > _MOST_PARTS:
        raise InputError(
            f"--partition gives {len(parts):,} parts, and each costs several fits. Give a file that groups "
            f"the markers into at most {_MOST_PARTS}."
        )
    if unplaced := len(markers) - len(np.unique(np.concatenate(list(parts.values())))):
        notes.append(Note(f"{counted(unplaced, 'marker')} in no part always count among the rest."))
    return parts, notes


def _listed_parts(source: TableSource, names: pd.Series) -> tuple[dict[str, Ints], list[Note]]:
    sets, file = read_marker_sets(source, names)
    found = sets.merge(pd.DataFrame({"marker": names.astype(str), "row": np.arange(len(names))}))
    parts = {str(name): np.unique(rows) for name, rows in found.groupby("set", sort=False)["row"]}
    if (absent := sets["marker"][~sets["marker"].isin(names)].unique()).size == 0:
        return parts, []
    text = f"{file}: the genotypes lack {counted(len(absent), 'marker')}: {listed(absent)}."
    return parts, [warning(text, "Check that both files name the markers alike.", subject=file)]


@dataclass(frozen=True, eq=False)
class Partitioner:
    """Gathers the rows of the table, a group of traits at a time."""

    parts: Mapping[str, Ints]
    structures: Sequence[Model]
    split: Callable[[Mask], tuple[Floats, Floats, int] | None]
    """The kinships of some markers and of the rest, and the number of markers in the first."""
    _rows: dict[str, list[tuple[object, ...]]] = field(default_factory=dict, init=False)
    _empty: dict[str, None] = field(default_factory=dict, init=False)

    def solve(self, group: Sequence[Problem], run: Run) -> list[Problem]:
        """Returns the problems that succeeded."""
        usable = list(group)
        for name, rows in track(self.parts.items(), "Partition", len(self.parts)):
            if not usable:
                break
            inside = np.zeros(usable[0].markers.n_markers, bool)
            inside[rows] = True
            if (found := self.split(inside)) is None:
                self._empty[name] = None
                continue
            part, rest = map(usable[0].random.with_matrix, found[:2])
            usable = run.each_usable(usable, partial(self._fit, (name, found[2]), part, rest))
        if len(self._empty) == len(self.parts):
            raise InputError(
                "--partition needs a part with markers that pass the filters both inside and outside it."
            )
        return usable

    def table(self, traits: Sequence[str]) -> pd.DataFrame:
        table = pd.DataFrame([row for trait in traits for row in self._rows[trait]], columns=_COLUMNS)
        order = pd.factorize(pd.MultiIndex.from_frame(table[["trait", "structure"]]))[0]
        return table.iloc[np.argsort(order, kind="stable")].reset_index(drop=True)

    @property
    def notes(self) -> Iterator[Note]:
        if self._empty:
            yield Note(f"Parts left out, as no marker in them passes the filters: {listed(self._empty)}.")

    def _fit(
        self, about: tuple[str, int], part: RandomEffects, rest: RandomEffects, problem: Problem
    ) -> None:
        for structure in self.structures:
            fixed = problem.mixed_model(structure)
            alone, others = (replace(fixed, effects=effects) for effects in (part, rest))
            rivals = [
                (np.insert(each.ml.values, lacking, 0), each.ml.loglik)
                for lacking, each in enumerate((others, alone))
            ]
            both = replace(fixed, effects=RandomEffects.combining([part, rest])).with_best_ratios(rivals)
            lrt, _, _, p_value = nested_test(others.fit, both.fit, boundary=True)
            gains = r2_lr(alone.fit) - r2_lr(fixed.fit), lrt and r2_lr(both.fit) - r2_lr(others.fit)
            h2 = alone.h2_reml, both.shares(both.reml.values)[0], both.share_error(both.reml, slice(1))
            row = (problem.trait, structure.name, *about, *gains, *h2, lrt, p_value)
            self._rows.setdefault(problem.trait, []).append(row)
