"""What to evaluate, and how."""

from dataclasses import dataclass

from mmr2.errors import InputError
from mmr2.liability import Liability

_FEWEST_REPLICATES = 50


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """The options of `evaluate` that are not inputs."""

    outcome: str | None = None
    score: tuple[str, ...] = ()
    covariate: tuple[str, ...] = ()
    factor: tuple[str, ...] = ()
    by: str | None = None
    case: object = None
    control: object = None
    prevalence: float | None = None
    expected_share: tuple[float, ...] = ()
    bootstrap: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        _ = self.liability
        if self.bootstrap and self.bootstrap < _FEWEST_REPLICATES:
            raise InputError(
                f"--bootstrap is {self.bootstrap}; a 95% interval needs at least {_FEWEST_REPLICATES} "
                "replicates, and 1000 is usual."
            )

    @property
    def liability(self) -> Liability | None:
        return None if self.prevalence is None else Liability(self.prevalence)
