"""The kinds of panel that can be simulated."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TraitPlan:
    """A trait's unit, and how its heritable variance divides; polygenes take what is left."""

    name: str
    mean: float
    sd: float
    structure_share: float
    qtl_share: float


@dataclass(frozen=True)
class Species:
    """Round figures that give a panel the look of a real one."""

    individuals: int
    markers: int
    chromosome_megabases: tuple[int, ...]
    groups: int
    fst: float
    admixture: float
    """Dirichlet concentration of ancestry: larger is more admixed."""
    family_size: float
    """Mean number of lines from one cross."""
    traits: tuple[TraitPlan, ...]


SPECIES = {
    "maize": Species(
        individuals=280,
        markers=3000,
        chromosome_megabases=(300, 240, 230, 245, 220, 170, 180, 175, 160, 150),
        groups=3,
        fst=0.15,
        admixture=0.2,
        family_size=4.0,
        traits=(
            TraitPlan("sim_flowering", mean=68, sd=6, structure_share=0.45, qtl_share=0.2),
            TraitPlan("sim_height", mean=170, sd=25, structure_share=0.02, qtl_share=0.3),
            TraitPlan("sim_yield", mean=90, sd=15, structure_share=0.2, qtl_share=0.35),
        ),
    ),
    "arabidopsis": Species(
        individuals=96,
        markers=5000,
        chromosome_megabases=(30, 20, 23, 19, 27),
        groups=6,
        fst=0.25,
        admixture=0.08,
        family_size=2.0,
        traits=(
            TraitPlan("sim_flowering", mean=60, sd=12, structure_share=0.45, qtl_share=0.25),
            TraitPlan("sim_rosette", mean=45, sd=8, structure_share=0.02, qtl_share=0.35),
            TraitPlan("sim_sodium", mean=900, sd=150, structure_share=0.2, qtl_share=0.5),
        ),
    ),
}
