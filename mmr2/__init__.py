"""Mixed-model R², the overlap of population structure and kinship, and exact association scans."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mmr2._version import __version__
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.association.analysis import analyze, scan
    from mmr2.association.result import Analysis
    from mmr2.comparison.analysis import compare
    from mmr2.comparison.result import Comparison
    from mmr2.lmm.fitting import fit
    from mmr2.lmm.result import Fit
    from mmr2.loci.analysis import explain
    from mmr2.loci.result import Explanation
    from mmr2.models.statistics import R2Statistics, r2_statistics
    from mmr2.population.analysis import estimate_ancestry, estimate_kinship, principal_components
    from mmr2.population.result import Ancestry, Kinship, PrincipalComponents
    from mmr2.report.write import write_results
    from mmr2.scanning.result import Scan
    from mmr2.study.load import load_study
    from mmr2.study.study import Study

# Names load on first use, so that the command starts without numpy or pandas.
_MODULES = {
    "Analysis": "association.result",
    "Ancestry": "population.result",
    "Comparison": "comparison.result",
    "Explanation": "loci.result",
    "Fit": "lmm.result",
    "Kinship": "population.result",
    "PrincipalComponents": "population.result",
    "R2Statistics": "models.statistics",
    "Scan": "scanning.result",
    "Study": "study.study",
    "analyze": "association.analysis",
    "compare": "comparison.analysis",
    "estimate_ancestry": "population.analysis",
    "estimate_kinship": "population.analysis",
    "explain": "loci.analysis",
    "fit": "lmm.fitting",
    "load_study": "study.load",
    "principal_components": "population.analysis",
    "r2_statistics": "models.statistics",
    "scan": "association.analysis",
    "write_results": "report.write",
}
_PACKAGES = ("datasets", "heritability", "plots", "scores", "simulate")

__all__ = [
    "Analysis",
    "Ancestry",
    "Comparison",
    "Explanation",
    "Fit",
    "InputError",
    "Kinship",
    "PrincipalComponents",
    "R2Statistics",
    "Scan",
    "Study",
    "__version__",
    "analyze",
    "compare",
    "estimate_ancestry",
    "estimate_kinship",
    "explain",
    "fit",
    "load_study",
    "principal_components",
    "r2_statistics",
    "scan",
    "write_results",
]


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"mmr2.{name}")
    if name in _MODULES:
        return getattr(import_module(f"mmr2.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'mmr2' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES})
