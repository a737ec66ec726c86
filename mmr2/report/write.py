"""``write_results``: from any result to the files that its command writes."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

from mmr2.association.result import Analysis
from mmr2.comparison.result import Comparison
from mmr2.errors import InputError
from mmr2.heritability.result import Heritability
from mmr2.joint.result import JointAnalysis, JointComparison, JointScan
from mmr2.loci.result import Explanation
from mmr2.multilocus.result import MultiLocus
from mmr2.prediction.result import Prediction
from mmr2.regions.result import Regions
from mmr2.report.association.scan_files import check_result
from mmr2.report.association.write import open_analysis_folder, write_analysis, write_part, write_scan
from mmr2.report.files.repeat import write_repeat
from mmr2.report.heritability.write import open_heritability_folder, write_heritability
from mmr2.report.joint.write import write_joint, write_joint_scan
from mmr2.report.population.write import Relatedness, command_of, open_relatedness_folder, write_relatedness
from mmr2.report.prediction.write import open_prediction_folder, write_prediction
from mmr2.report.risk.write import write_risk
from mmr2.report.scores.write import open_score_folder, write_computed, write_evaluation
from mmr2.report.trials.write import open_trial_folder, write_trial
from mmr2.scanning.result import Scan
from mmr2.scores.computing import ComputedScores
from mmr2.scores.result import Evaluation
from mmr2.scores.risk import RiskModel
from mmr2.scores.risk_tables import risk_tables
from mmr2.trials.result import Trial

Result: TypeAlias = (
    Analysis
    | Comparison
    | Scan
    | Explanation
    | MultiLocus
    | Regions
    | JointAnalysis
    | JointComparison
    | JointScan
    | Relatedness
    | Evaluation
    | ComputedScores
    | RiskModel
    | Heritability
    | Prediction
    | Trial
)


def write_results(
    result: Result,
    out: str | PathLike[str],
    *,
    report: bool = True,
    format: str = "tsv",
    overwrite: bool = False,
) -> Path:
    """Write what the command writes, and return the folder.

    Parameters
    ----------
    result
        Of any analysis. A lone ``Scan`` does not know its study, so its report says nothing of the inputs.
        ``ComputedScores``, ``MultiLocus`` and ``Regions`` have tables and no report.
    report : bool
        Also draw the figures and write report.html.
    format : {"tsv", "parquet", "gwas-ssf"}
        The format of scan tables. "gwas-ssf" needs the result of ``analyze``.
    overwrite : bool
        Replace an earlier result in ``out``. Files that mmr2 did not write are never replaced.
    """
    check_result(format, result)
    given = getattr(getattr(result, "study", result), "_given", None)
    if isinstance(result, Comparison):
        result = Analysis(result.study, result, (), result.failed)
    if isinstance(result, Explanation):
        result = Analysis(result.study, None, (), {}, result)
    if isinstance(result, JointComparison):
        result = JointAnalysis(result.study, result.trait_summary, result)
    opening = {"report": report, "overwrite": overwrite}
    if isinstance(result, Analysis):
        write_analysis(result, open_analysis_folder(out, **opening), report=report, format=format)
    elif isinstance(result, JointAnalysis):
        write_joint(result, open_analysis_folder(out, **opening), report=report, format=format)
    elif isinstance(result, Scan):
        write_scan(result, open_analysis_folder(out, **opening), report=report, format=format)
    elif isinstance(result, JointScan):
        write_joint_scan(result, open_analysis_folder(out, **opening), report=report, format=format)
    elif isinstance(result, MultiLocus | Regions):
        command = "multi-locus" if isinstance(result, MultiLocus) else "regions"
        write_part(result, command, open_analysis_folder(out, **opening), format=format)
    elif isinstance(result, RiskModel):
        options = {"prevalence": result.prevalence, "r2": result.r2}
        write_risk(risk_tables(prevalence=result.prevalence, r2=result.r2), out, options, **opening)
    elif isinstance(result, ComputedScores):
        write_computed(result, open_score_folder(out, **opening))
    elif isinstance(result, Evaluation):
        write_evaluation(result, open_score_folder(out, **opening), report=report)
    elif isinstance(result, Heritability):
        write_heritability(result, open_heritability_folder(out, **opening), report=report)
    elif isinstance(result, Prediction):
        write_prediction(result, open_prediction_folder(out, **opening), report=report)
    elif isinstance(result, Trial):
        write_trial(result, open_trial_folder(out, **opening), report=report)
    elif isinstance(result, Relatedness):
        write_relatedness(result, open_relatedness_folder(out, command_of(result), **opening), report=report)
    else:
        raise InputError(
            f"write_results cannot write a {type(result).__name__}. Pass the result of an analysis."
        )
    write_repeat(out, given, report=report, format=format)
    return Path(out)
