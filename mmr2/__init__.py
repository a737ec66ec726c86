"""Mixed-model R², the overlap of population structure and kinship, and exact association scans."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mmr2._version import __version__
from mmr2.errors import InputError

if TYPE_CHECKING:
    from mmr2.association.analysis import Analysis
    from mmr2.association.analyzing import analyze, scan
    from mmr2.association.comparing import compare
    from mmr2.association.comparison import Comparison
    from mmr2.association.hits.explaining import explain
    from mmr2.association.hits.explanation import Explanation
    from mmr2.association.scan_result import Scan
    from mmr2.association.statistics import R2Statistics, r2_statistics
    from mmr2.lmm.fitting import fit
    from mmr2.lmm.result import Fit
    from mmr2.report.write import write_results
    from mmr2.study.estimating import estimate_ancestry, estimate_kinship, principal_components
    from mmr2.study.load import load_study
    from mmr2.study.relatedness_results import Ancestry, Kinship, PrincipalComponents
    from mmr2.study.study import Study

# Names load on first use, so that the command starts without numpy or pandas.
_MODULES = {
    "Analysis": "association.analysis",
    "Ancestry": "study.relatedness_results",
    "Comparison": "association.comparison",
    "Explanation": "association.hits.explanation",
    "Fit": "lmm.result",
    "Kinship": "study.relatedness_results",
    "PrincipalComponents": "study.relatedness_results",
    "R2Statistics": "association.statistics",
    "Scan": "association.scan_result",
    "Study": "study.study",
    "analyze": "association.analyzing",
    "compare": "association.comparing",
    "estimate_ancestry": "study.estimating",
    "estimate_kinship": "study.estimating",
    "explain": "association.hits.explaining",
    "fit": "lmm.fitting",
    "load_study": "study.load",
    "principal_components": "study.estimating",
    "r2_statistics": "association.statistics",
    "scan": "association.analyzing",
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
