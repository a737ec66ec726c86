"""The choices that shape an estimate."""

from dataclasses import dataclass

from mmr2.wording import check_range


@dataclass(frozen=True)
class HeritabilityOptions:
    """See ``estimate_heritability`` for the meaning of each."""

    case: object
    control: object
    ld_factor: float
    mean_ibd: float
    exclude_chrom: tuple[str, ...]
    differential_missing: float | None
    hwe: float | None
    max_missing_individual: float
    max_relatedness: float | None
    structure_test: bool
    thin: int | None
    lmm_limit: int

    def __post_init__(self) -> None:
        ranges = {
            "ld_factor": (0.01, 1),
            "mean_ibd": (0, 0.99),
            "differential_missing": (0, 1),
            "hwe": (0, 1),
            "max_missing_individual": (0, 1),
            "max_relatedness": (0.001, 2),
            "thin": (1, 10**9),
            "lmm_limit": (0, 10**9),
        }
        for name, limits in ranges.items():
            if (value := getattr(self, name)) is not None:
                check_range(_flag(name), value, *limits)

    @property
    def marker_filters(self) -> list[str]:
        """The options in use that drop markers."""
        names = ("exclude_chrom", "differential_missing", "hwe")
        return [_flag(name) for name in names if getattr(self, name) not in (None, ())]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
