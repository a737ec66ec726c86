"""Results as matplotlib figures. Every function takes ``ax=``, or makes a figure, and returns the Axes."""

from mmr2.plots.choice import plot_intervals, plot_model_qq
from mmr2.plots.genotypes import plot_genotypes
from mmr2.plots.heritability import plot_heritability, plot_similarity
from mmr2.plots.kinships import plot_kinship_venn, plot_partition
from mmr2.plots.models import plot_overview, plot_statistics
from mmr2.plots.prediction import plot_ability, plot_predictions
from mmr2.plots.regions.decay import plot_ld_decay
from mmr2.plots.regions.region import plot_region
from mmr2.plots.risk import plot_cases_in_top, plot_risk_density, plot_risk_percentiles, plot_roc
from mmr2.plots.samples import plot_ancestry, plot_distribution, plot_kinship, plot_pca
from mmr2.plots.scans import plot_manhattan, plot_qq, plot_r2
from mmr2.plots.scores import plot_against_best, plot_beta2, plot_differences, plot_enrichment, plot_scores
from mmr2.plots.tuning import plot_cross_validation, plot_pc_choice, plot_scree
from mmr2.plots.venn import plot_venn

__all__ = [
    "plot_ability",
    "plot_against_best",
    "plot_ancestry",
    "plot_beta2",
    "plot_cases_in_top",
    "plot_cross_validation",
    "plot_differences",
    "plot_distribution",
    "plot_enrichment",
    "plot_genotypes",
    "plot_heritability",
    "plot_intervals",
    "plot_kinship",
    "plot_kinship_venn",
    "plot_ld_decay",
    "plot_manhattan",
    "plot_model_qq",
    "plot_overview",
    "plot_partition",
    "plot_pc_choice",
    "plot_pca",
    "plot_predictions",
    "plot_qq",
    "plot_r2",
    "plot_region",
    "plot_risk_density",
    "plot_risk_percentiles",
    "plot_roc",
    "plot_scores",
    "plot_scree",
    "plot_similarity",
    "plot_statistics",
    "plot_venn",
]
