"""The choices that shape an estimate."""

from dataclasses import dataclass

from mmr2.declared import Options, flag, option


@dataclass(frozen=True)
class HeritabilityOptions(Options):
    case: object = option(
        None, 'The value of a case. By default the larger number, or such as "affected".', "VALUE"
    )
    control: object = option(None, "The value of a control. With both named, others are missing.", "VALUE")
    ld_factor: float = option(
        1.0, "Divide estimates by this for imperfect LD; the paper uses 0.875.", "B", within=(0.01, 1)
    )
    mean_ibd: float = option(
        0.0, "Mean share identical by descent. GCR is multiplied by one less this.", "F", within=(0, 0.99)
    )
    exclude_chrom: tuple[str, ...] = option((), "A chromosome to leave out, such as X.", "NAME")
    differential_missing: float | None = option(
        None, "Drop markers whose missingness differs by status at this level.", "P", within=(0, 1)
    )
    hwe: float | None = option(
        None, "Drop markers that fail a Hardy-Weinberg test in controls at this level.", "P", within=(0, 1)
    )
    max_missing_individual: float = option(
        0.5, "An individual's highest share of missing calls, within --max-missing.", "SHARE", within=(0, 1)
    )
    max_relatedness: float | None = option(
        None, "Drop individuals until no pair is related above this.", "G", within=(0.001, 2)
    )
    structure_test: bool = option(True, "Run Patterson's test for population structure.")
    thin: int | None = option(
        None, "Start that test from every Nth marker; by default from at most 2,000.", least=1
    )
    lmm_limit: int = option(
        5000, "With more individuals, skip the mixed model and take relationships in tiles.", least=0
    )

    @property
    def marker_filters(self) -> list[str]:
        """The options in use that drop markers."""
        names = ("exclude_chrom", "differential_missing", "hwe")
        return [flag(name) for name in names if getattr(self, name) not in (None, ())]
