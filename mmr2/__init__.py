"""Mixed-model R², the overlap of population structure and kinship, and exact association scans."""

from typing import TYPE_CHECKING

from mmr2._version import __version__
from mmr2.errors import InputError
from mmr2.lazy import lazy_names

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
    from mmr2.multilocus.result import MultiLocus
    from mmr2.population.analysis import estimate_ancestry, estimate_kinship, principal_components
    from mmr2.population.result import Ancestry, Kinship, PrincipalComponents
    from mmr2.prediction.analysis import predict
    from mmr2.prediction.result import Prediction
    from mmr2.regions.result import Regions
    from mmr2.report.files.results import Results, read_results
    from mmr2.report.write import write_results
    from mmr2.scanning.result import Scan
    from mmr2.study.load import load_study
    from mmr2.study.study import Study
    from mmr2.trials.analysis import trial
    from mmr2.trials.result import Trial

_PACKAGES = ("datasets", "heritability", "plots", "scores", "simulate")
__getattr__ = lazy_names(
    __name__,
    {
        "association.analysis": "analyze scan",
        "association.result": "Analysis",
        "comparison.analysis": "compare",
        "comparison.result": "Comparison",
        "lmm.fitting": "fit",
        "lmm.result": "Fit",
        "loci.analysis": "explain",
        "loci.result": "Explanation",
        "models.statistics": "R2Statistics r2_statistics",
        "multilocus.result": "MultiLocus",
        "population.analysis": "estimate_ancestry estimate_kinship principal_components",
        "population.result": "Ancestry Kinship PrincipalComponents",
        "prediction.analysis": "predict",
        "prediction.result": "Prediction",
        "regions.result": "Regions",
        "report.files.results": "Results read_results",
        "report.write": "write_results",
        "scanning.result": "Scan",
        "study.load": "load_study",
        "study.study": "Study",
        "trials.analysis": "trial",
        "trials.result": "Trial",
        **dict.fromkeys(_PACKAGES, ""),
    },
)

__all__ = [
    "Analysis",
    "Ancestry",
    "Comparison",
    "Explanation",
    "Fit",
    "InputError",
    "Kinship",
    "MultiLocus",
    "Prediction",
    "PrincipalComponents",
    "R2Statistics",
    "Regions",
    "Results",
    "Scan",
    "Study",
    "Trial",
    "__version__",
    "analyze",
    "compare",
    "estimate_ancestry",
    "estimate_kinship",
    "explain",
    "fit",
    "load_study",
    "predict",
    "principal_components",
    "r2_statistics",
    "read_results",
    "scan",
    "trial",
    "write_results",
]


def __dir__() -> list[str]:
    return sorted({*__all__, *_PACKAGES})
