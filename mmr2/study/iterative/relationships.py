"""K and P under the iterative engine, which never forms a matrix of everyone by everyone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd

from mmr2.arrays import Floats, Ints, Mask
from mmr2.compute.checkpoint import Checkpoint
from mmr2.compute.runner import Runner
from mmr2.errors import InputError
from mmr2.relatedness.components import oriented
from mmr2.relatedness.implicit import ImplicitKinship, PackedMarkers
from mmr2.relatedness.kinship import KinshipSums
from mmr2.study.close_pairs import ClosePairs
from mmr2.study.kinships.plan import ADDITIVE
from mmr2.study.relationships import Relationships

_SKETCH, _SKETCH_STREAM = 384, 4
_SHOWN = 1000


@dataclass(frozen=True, eq=False)
class ImplicitRelationships(Relationships):
    _packed: list[PackedMarkers] = field(default_factory=list, init=False)
    _checkpoint: list[Checkpoint] = field(default_factory=list, init=False)
    _implicit: dict[tuple[bool, bytes], ImplicitKinship] = field(default_factory=dict, init=False)

    is_implicit: ClassVar[bool] = True

    def implicit(
        self, runner: Runner, left_out: Mask | None = None, *, for_p: bool = False
    ) -> ImplicitKinship:
        """K and P share one, and so its eigenvectors, unless P is from standardised markers."""
        assert self.markers is not None
        if not self._packed:
            self._packed.append(PackedMarkers(self.markers, runner))
        packed, part = self._packed[0], b"" if left_out is None else left_out.tobytes()
        packed.checkpoint = next(iter(self._checkpoint), None)
        if (key := (for_p and self.options.standardise_pcs, part)) not in self._implicit:
            for old in [each for each in self._implicit if part and each[1] not in (b"", part)]:
                del self._implicit[old]
            count = self._p_count if self.given_p is None else 0
            self._implicit[key] = ImplicitKinship(packed, key[0], count, self.options.seed, left_out)
        return self._implicit[key]

    def p_without(self, chromosome: Mask, runner: Runner, count: int | None = None) -> pd.DataFrame:
        return self._named(self._leading(self.implicit(runner, chromosome, for_p=True))[0])

    def close_pairs(self, runner: Runner) -> ClosePairs:
        if not self._known_pairs:
            self._known_pairs.append(
                ClosePairs.of_draws(self.implicit(runner).draws(_SKETCH, _SKETCH_STREAM))
            )
        return self._known_pairs[0]

    def among(self, rows: Ints) -> "ImplicitRelationships":
        some = self.like(super().among(rows))
        some._checkpoint.extend(self._checkpoint)
        return some

    def shown(self, runner: Runner, name: str | None = None) -> pd.DataFrame:
        """K among an even sample, which is enough for a picture."""
        count = len(self.individuals)
        rows = np.linspace(0, count - 1, min(count, _SHOWN)).round().astype(int)
        return pd.DataFrame(self.implicit(runner).among(rows), self.individuals[rows], self.individuals[rows])

    @property
    def marker_counts(self) -> dict[str, int] | None:
        return self._packed[0].counts if self._packed else None

    @contextmanager
    def kept_in(self, checkpoint: Checkpoint) -> Iterator[None]:
        """Within the block, every result of many products is taken from the checkpoint or saved in it."""
        self._checkpoint.append(checkpoint)
        try:
            yield
        finally:
            self._checkpoint.clear()
            for packed in self._packed:
                packed.checkpoint = None

    def _components(self, runner: Runner) -> tuple[Floats, Floats]:
        return self._leading(self.implicit(runner, for_p=True))

    def _leading(self, kinship: ImplicitKinship) -> tuple[Floats, Floats]:
        outline, count = kinship.outline, self._p_count
        vectors = outline.vectors[:, :count].astype(float)
        return oriented(vectors - vectors.mean(axis=0)), outline.values[:count] / kinship.diagonal.sum()

    def _sums(self, method: str, runner: Runner) -> KinshipSums:
        raise InputError(
            "This needs K as a matrix, which --engine iterative never forms. Use --engine exact; for the R² "
            "of chosen markers, analyze with --explain works under either."
        )


def refusal(needs: Sequence[str]) -> InputError:
    return InputError(
        f"--engine iterative cannot go with {', '.join(needs)}. Leave that out, or use --engine exact."
    )


def needs_matrix(relationships: Relationships) -> list[str]:
    """The inputs and options of a study that only the exact engine serves."""
    options, given = relationships.options, relationships.kinships.values()
    reasons = {
        "--single-step": relationships.single_step is not None,
        "--kinship or --pedigree": not relationships.single_step and any(each is not None for each in given),
        "--kinship-term": relationships.from_markers not in ([], [ADDITIVE]),
        "a study without --geno": relationships.markers is None and not relationships.kinships,
        f"--kinship-method {options.kinship_method}": options.kinship_method != "vanraden",
        "--zero-negatives": options.zero_negatives,
        "--replicates records": options.replicates == "records",
    }
    return [name for name, applies in reasons.items() if applies]
