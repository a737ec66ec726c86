"""K and P of a study's individuals, computed when first needed."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Checkpoint
from mmr2.compute.memory import require_memory
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.markers import STATUSES, MarkerSet
from mmr2.relatedness.components import leading_components, nearest_semidefinite
from mmr2.relatedness.estimators import ESTIMATORS
from mmr2.relatedness.kinship import KinshipSums, empty_sums, kinship_sums
from mmr2.study.close_pairs import ClosePairs
from mmr2.study.kinships.plan import ADDITIVE, DOMINANCE, SINGLE_STEP
from mmr2.study.kinships.single_step import SingleStep
from mmr2.study.options import StudyOptions
from mmr2.wording import listed

MAX_AUTO_PCS = 10
# What can be left of a sum when a chromosome is taken out of it again.
_ROUNDING = 1e-6
_KEPT_PARTS_BYTES = 2 * 10**8


@dataclass(frozen=True, eq=False)
class Relationships:
    """Given matrices are already in the order of ``individuals``."""

    individuals: pd.Index
    options: StudyOptions
    markers: MarkerSet | None
    kinships: Mapping[str, Floats | None] = field(default_factory=lambda: {ADDITIVE: None})
    """By name, in the order given. None stands for the kinship of that name from the markers."""
    given_p: pd.DataFrame | None = None
    single_step: SingleStep | None = None
    _known_kinships: dict[str, Floats] = field(default_factory=dict, init=False)
    _known_sums: dict[str, KinshipSums] = field(default_factory=dict, init=False)
    _known: dict[str, Floats] = field(default_factory=dict, init=False)
    _known_p: dict[bytes, pd.DataFrame] = field(default_factory=dict, init=False)
    _last_rest: dict[tuple[str, bytes], KinshipSums] = field(default_factory=dict, init=False)
    _parts: list[Ints] = field(default_factory=list, init=False)
    _kept_parts: dict[tuple[str, bytes], KinshipSums] = field(default_factory=dict, init=False)
    _known_pairs: list[ClosePairs] = field(default_factory=list, init=False)

    is_implicit: ClassVar[bool] = False
    """Whether these are the iterative engine's."""

    @classmethod
    def like(cls, other: "Relationships") -> Self:
        """The same individuals and inputs, with nothing computed yet."""
        return cls(**{each.name: getattr(other, each.name) for each in fields(Relationships) if each.init})

    @property
    def has_kinship(self) -> bool:
        return bool(self.kinships)

    @property
    def main(self) -> str:
        """The kinship that stands for all in checks and figures."""
        return ADDITIVE if ADDITIVE in self.kinships else next(iter(self.kinships))

    @property
    def given_kinship(self) -> Floats | None:
        """The main one, unless it comes from the markers."""
        return self.kinships[self.main] if self.kinships else None

    @property
    def from_markers(self) -> list[str]:
        return [name for name, given in self.kinships.items() if given is None]

    @property
    def has_p(self) -> bool:
        sources = self.given_p, self.markers, self.single_step
        return self.options.pcs != 0 and any(each is not None for each in sources)

    def kinship(self, runner: Runner, name: str | None = None) -> Floats:
        """By default the main one."""
        name = name or self.main
        if name not in self._known_kinships:
            given = self.kinships[name]
            self._known_kinships[name] = self._adjusted(
                self._made(name, lambda method: self._sums(method, runner)) if given is None else given
            )
        return self._known_kinships[name]

    def shown(self, runner: Runner, name: str | None = None) -> pd.DataFrame:
        return pd.DataFrame(self.kinship(runner, name), self.individuals, self.individuals)

    def expect_parts(self, parts: Ints) -> None:
        """Each of these parts will be left out in turn. Summing by part spares a pass over the markers."""
        self._parts[:] = [parts]

    def kinship_without(self, chromosome: Mask, runner: Runner, name: str) -> Floats:
        """From the markers outside ``chromosome``. One that is not from the markers stays as it is."""
        if self.kinships[name] is not None:
            return self.kinship(runner, name)
        return self._adjusted(self._made(name, lambda method: self._sums_without(chromosome, method, runner)))

    def split(self, part: Mask, runner: Runner) -> tuple[Floats, Floats, int] | None:
        """The additive kinships of some markers and of the rest, and how many of the former passed.

        None when either side has no marker that passes the filters.
        """
        assert self.markers is not None
        method = self.options.kinship_method
        inside = kinship_sums(replace(self.markers, include=part), method, runner)
        outside = self._sums(method, runner).without(inside)
        if not (inside.counts["passed"] and outside.counts["passed"]):
            return None
        return (
            self._adjusted(self._ratio(inside)),
            self._adjusted(self._ratio(outside)),
            inside.counts["passed"],
        )

    def close_pairs(self, runner: Runner) -> ClosePairs:
        if not self._known_pairs:
            self._known_pairs.append(ClosePairs.of(self.kinship(runner)))
        return self._known_pairs[0]

    def among(self, rows: Ints) -> "Relationships":
        """As if the study held only these individuals."""
        return Relationships(
            self.individuals[rows],
            self.options,
            self.markers and self.markers.among(rows),
            {
                name: None if each is None else each[np.ix_(rows, rows)]
                for name, each in self.kinships.items()
            },
            None if self.given_p is None else self.given_p.iloc[rows],
            self.single_step and replace(self.single_step, descent=self.single_step.descent[:, rows]),
        )

    def p_among(self, rows: Ints, runner: Runner) -> pd.DataFrame:
        if (key := rows.tobytes()) not in self._known_p:
            self._known_p[key] = self.among(rows).p(runner)
        return self._known_p[key]

    def p(self, runner: Runner) -> pd.DataFrame:
        """The first ``pcs`` components, or all the candidates when ``pcs`` is "auto"."""
        if self.given_p is not None:
            return self.given_p.iloc[:, : self._p_count]
        if "p" not in self._known:
            self._known["p"], self._known["p_variance"] = self._components(runner)
        return self._named(self._known["p"])

    def _components(self, runner: Runner) -> tuple[Floats, Floats]:
        return leading_components(self._products(runner), self._p_count, distinct=self.single_step is None)

    def _products(self, runner: Runner) -> Floats:
        if self.single_step is not None:
            joined = self.kinship(runner, SINGLE_STEP)
            return np.asarray(joined - joined.mean(axis=0) - joined.mean(axis=1)[:, None] + joined.mean())
        # The numerator alone keeps a missing call at the marker's mean; its scale does not matter.
        return self._sums(self._p_method, runner).numerator

    def p_without(self, chromosome: Mask, runner: Runner, count: int | None = None) -> pd.DataFrame:
        """P from the markers outside ``chromosome``. At least the first ``count`` components."""
        products = self._sums_without(chromosome, self._p_method, runner).numerator
        return self._named(leading_components(products, count or self._p_count, distinct=True)[0])

    @property
    def p_variance(self) -> Floats | None:
        """The share of marker variance in each component, once ``p`` has computed them from markers."""
        return self._known.get("p_variance")

    @property
    def marker_counts(self) -> dict[str, int] | None:
        """Markers by filter among all individuals; None until K or P has needed them."""
        return next((sums.counts for sums in self._known_sums.values()), None)

    @contextmanager
    def kept_in(self, checkpoint: Checkpoint) -> Iterator[None]:
        """Take marker sums from the checkpoint, and save those that the block computes."""
        for method in ESTIMATORS:
            if method not in self._known_sums and (stored := checkpoint.load(method)) is not None:
                counts = {name: int(stored.pop(name)) for name in ("total", *STATUSES)}
                self._known_sums[method] = KinshipSums(stored["numerator"], stored["denominator"], counts)
        before = set(self._known_sums)
        yield
        for method in self._known_sums.keys() - before:
            sums = self._known_sums[method]
            values = {"numerator": sums.numerator, "denominator": sums.denominator, **sums.counts}
            checkpoint.save(method, {name: np.asarray(value) for name, value in values.items()})

    @property
    def _p_count(self) -> int:
        return MAX_AUTO_PCS if self.options.pcs == "auto" else self.options.pcs

    @property
    def _p_method(self) -> str:
        return "standardised" if self.options.standardise_pcs else "vanraden"

    def _named(self, components: Floats) -> pd.DataFrame:
        return pd.DataFrame(
            components, self.individuals, [f"PC{index + 1}" for index in range(components.shape[1])]
        )

    def _sums_without(self, chromosome: Mask, method: str, runner: Runner) -> KinshipSums:
        """The last are kept, as K and P ask for the same in turn."""
        assert self.markers is not None
        if (key := (method, np.packbits(chromosome).tobytes())) not in self._last_rest:
            self._last_rest.clear()
            whole, inside = self._sums(method, runner), replace(self.markers, include=chromosome)
            self._last_rest[key] = whole.without(
                self._kept_parts.get(key) or kinship_sums(inside, method, runner)
            )
        if (rest := self._last_rest[key]).counts["passed"] == 0:
            raise self.markers.none_passed(rest.counts)
        return rest

    def _sums(self, method: str, runner: Runner) -> KinshipSums:
        assert self.markers is not None
        if method not in self._known_sums:
            require_memory(len(self.individuals))
            sums = (
                self._by_part(method, runner) if self._parts else kinship_sums(self.markers, method, runner)
            )
            if sums.counts["passed"] == 0:
                raise self.markers.none_passed(sums.counts)
            self._known_sums[method] = sums
        return self._known_sums[method]

    def _by_part(self, method: str, runner: Runner) -> KinshipSums:
        assert self.markers is not None
        total, parts = empty_sums(self.markers), self._parts[0]
        for number in np.unique(parts):
            inside = parts == number
            total.add(sums := kinship_sums(replace(self.markers, include=inside), method, runner))
            if sum(each.nbytes for each in (sums, *self._kept_parts.values())) <= _KEPT_PARTS_BYTES:
                self._kept_parts[method, np.packbits(inside).tobytes()] = sums
        return total

    def _made(self, name: str, sums: Callable[[str], KinshipSums]) -> Floats:
        if name == DOMINANCE:
            return sums(DOMINANCE).matrix()
        additive = self._ratio(sums(self.options.kinship_method))
        if name == ADDITIVE:
            return additive
        # Additive by additive, with a mean diagonal of 1 (Vitezica et al. 2017).
        return np.asarray(additive**2 / np.mean(additive.diagonal() ** 2))

    def _ratio(self, sums: KinshipSums) -> Floats:
        shared = np.asarray(sums.denominator)
        if shared.ndim and (unknown := shared <= _ROUNDING * shared.max()).any():
            raise self._no_shared_markers(unknown)
        return sums.matrix()

    def _no_shared_markers(self, unknown: Mask) -> InputError:
        worst = int(unknown.sum(axis=1).argmax())
        problem = (
            f"No marker that passes the filters is called in {listed(self.individuals[unknown.diagonal()])}"
            if unknown.diagonal().any()
            else f"{self.individuals[worst]!r} shares no called marker with "
            f"{listed(self.individuals[unknown[worst]])}"
        )
        return InputError(
            f"{problem}, so their {self.options.kinship_method} kinship is undefined. Remove them, or use "
            "--kinship-method vanraden, which puts a missing call at the marker's mean."
        )

    def _adjusted(self, kinship: Floats) -> Floats:
        if self.options.zero_negatives:
            kinship = np.maximum(kinship, 0)
        return nearest_semidefinite(kinship) if self.options.repair_kinship else kinship
