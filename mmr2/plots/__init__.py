"""Results as matplotlib figures. Every function takes ``ax=``, or makes a figure, and returns the Axes."""

from mmr2.plots.choice import plot_intervals, plot_model_qq
from mmr2.plots.genotypes import plot_genotypes
from mmr2.plots.models import plot_overview, plot_statistics
from mmr2.plots.samples import plot_ancestry, plot_distribution, plot_kinship, plot_pca
from mmr2.plots.scans import plot_manhattan, plot_qq, plot_r2
from mmr2.plots.tuning import plot_cross_validation, plot_pc_choice, plot_scree
from mmr2.plots.venn import plot_venn

__all__ = [
    "plot_ancestry",
    "plot_cross_validation",
    "plot_distribution",
    "plot_genotypes",
    "plot_intervals",
    "plot_kinship",
    "plot_manhattan",
    "plot_model_qq",
    "plot_overview",
    "plot_pc_choice",
    "plot_pca",
    "plot_qq",
    "plot_r2",
    "plot_scree",
    "plot_statistics",
    "plot_venn",
]
