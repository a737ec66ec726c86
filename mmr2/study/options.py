"""The inputs of a study, and the choices that define it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mmr2.declared import Count, Options, file_option, option
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.io.types import GenotypeSource, IdSource, KinshipSource, TableSource

KINSHIP_METHODS = ("vanraden", "standardised", "ibs", "loiselle", "ritland")
KINSHIP_TERMS = ("additive", "dominance", "epistasis", "pedigree")


@dataclass(frozen=True, eq=False)
class StudyInputs(Options):
    """Files, or in Python also DataFrames and arrays."""

    pheno: "TableSource | None" = file_option("Traits, or a trial folder. With PLINK, by default the .fam's.")
    geno: "GenotypeSource | None" = file_option("Genotypes. Several files, or 'chr*.vcf.gz', are joined.")
    map: "TableSource | None" = file_option("Marker positions, joined by marker name.")
    q: "TableSource | None" = file_option("Ancestry proportions or group labels.")
    q_column: tuple[str, ...] = option(
        (), "A column of --q, or else of --pheno, that is Q: proportions, or one of group labels.", "COLUMN"
    )
    p: "TableSource | None" = file_option("Principal components; by default from the markers.")
    kinship: "KinshipSource | None" = file_option(
        "Kinship; by default from the markers. For several, repeat it as NAME=FILE."
    )
    pedigree: "TableSource | None" = file_option("Individual, parent, parent: K is then from these.")
    kinship_term: tuple[str, ...] = option(
        (), "Add a kinship made from the inputs: additive, dominance, epistasis or pedigree.", "TERM"
    )
    single_step: bool = option(
        False, "Join --pedigree and --geno into one kinship. Individuals without genotypes then count."
    )
    covariates: "TableSource | None" = file_option("Covariates, numeric or categorical.")
    ids: "IdSource | None" = file_option("IDs, in order, for inputs with none; by default --geno's.")


@dataclass(frozen=True)
class StudyOptions(Options):
    pcs: Count = option(3, "Principal components in P; auto chooses by BIC.", least=0)
    standardise_pcs: bool = option(False, "Scale markers to unit variance for the PCA, as Sun (2008) did.")
    groups: Count | None = option(
        None, "Estimate Q from the markers, with this many groups. auto cross-validates.", least=2
    )
    maf: float = option(0.05, "Lowest minor allele frequency.", "F", within=(0, 0.5))
    max_missing: float = option(0.2, "Highest share of missing calls of a marker.", "SHARE", within=(0, 1))
    kinship_method: str = option(
        "vanraden", "Estimator of K from markers; see docs/relatedness.md.", choices=KINSHIP_METHODS
    )
    zero_negatives: bool = option(False, "Set negative entries of K to zero.")
    repair_kinship: bool = option(False, "Set negative eigenvalues of K to zero.")
    kinship_as_given: bool = option(
        False, "Add no constant to a centred K, as GEMMA does. The constant keeps the likelihood bounded."
    )
    covariate: tuple[str, ...] = option(
        (), "A column to use as a covariate. Named ones replace those that the files declare.", "COLUMN"
    )
    factor: tuple[str, ...] = option(
        (), "A covariate that is categorical even if it holds numbers.", "COLUMN"
    )
    replicates: str = option(
        "mean", "With repeated IDs, analyse adjusted line means or the records.", choices=("mean", "records")
    )
    line_effect: bool = option(True, "With records, give every model an independent effect of the line.")
    weights: str | None = option(
        None, "Weights of records: the residual variance is divided by them.", "COLUMN"
    )
    by: str | None = option(None, "Analyse each level of this column apart.", "COLUMN")
    seed: int = option(0, "Seed for everything random.", within=(0, 2**63))
    max_missing_individual: float = option(
        0.5, "Highest share of missing calls of an individual.", "SHARE", within=(0, 1)
    )
    transform: str = option(
        "none", "Change the trait itself, for every table.", choices=("none", "rank", "log", "sqrt", "boxcox")
    )
    random: tuple[str, ...] = option(
        (), "A random term of a field trial: a column, or an interaction such as rep:block.", "TERM"
    )
    environment: str | None = option(
        None, "A trial's environments: a fixed factor, and a random line × environment term.", "COLUMN"
    )
    interaction: str | None = option(
        None, "A further covariate, whose interaction with each marker a scan then tests.", "COLUMN"
    )
    engine: str = option(
        "auto",
        "exact decomposes K; iterative never forms it, for many individuals. auto goes by memory and time.",
        choices=("auto", "exact", "iterative"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.environment, str | None):
            raise InputError("--environment takes one name. Join several columns as in 'loc:year'.")
        if self.environment is not None and self.environment == self.by:
            raise InputError(
                f"--environment analyses the levels of {self.by!r} together, and --by apart. Leave out one."
            )
        if self.design_terms and self.replicates == "records":
            raise InputError(
                "--random and --environment reduce the plots to adjusted means, so they cannot go with "
                "--replicates records. Leave it out, or give the design with --factor."
            )

    @property
    def design_terms(self) -> tuple[str, ...]:
        """With any, an analysis has two stages: plots to adjusted means, and then its own models."""
        return (*(() if self.environment is None else (self.environment,)), *self.random)
