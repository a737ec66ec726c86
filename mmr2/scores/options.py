"""What to evaluate, and how."""

from dataclasses import dataclass

from mmr2.liability import Liability
from mmr2.wording import check_bootstrap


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
        check_bootstrap(self.bootstrap)

    @property
    def liability(self) -> Liability | None:
        return None if self.prevalence is None else Liability(self.prevalence)
