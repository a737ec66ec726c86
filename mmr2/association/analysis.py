"""``scan`` and ``analyze``: the comparison, the scans and their loci, in one pass over the traits."""

from collections.abc import Sequence
from dataclasses import replace

from mmr2.association.plan import Plan, with_interaction
from mmr2.association.result import Analysis
from mmr2.association.steps import Steps
from mmr2.comparison.options import CompareOptions
from mmr2.declared import documented
from mmr2.errors import InputError
from mmr2.io.types import FilePath, TableSource
from mmr2.loci.options import ExplainOptions
from mmr2.models.engine import engine_notes
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.regions.options import RegionOptions
from mmr2.scanning.options import Method, ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study
from mmr2.wording import as_names, listed


@documented(ScanOptions)
def scan(
    study: Study,
    *,
    trait: str | Sequence[str] | None = None,
    model: str | None = None,
    method: Method = "calibrated",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: FilePath | None = None,
    family: str = "auto",
    threshold: str | float | None = None,
    joint: bool = False,
    interaction: str | None = None,
    keep_p: float | None = None,
) -> Scan:
    """Test every marker for one trait, re-estimating the variance ratio for each.

    ``analyze`` scans several traits or models in one pass.

    Parameters
    ----------
    trait : str
        May be left out when the study has only one.
    model : {"Q", "K", "P", "Q+K", "P+K", "none", "best"}
        By default Q+K when there is a Q, else P+K. "best" is the one that ``compare`` recommends.
    checkpoint : path
        A folder that keeps finished blocks. The same call continues from them; any other is refused.
    joint : bool
        Fit the traits together, which gives a ``JointScan``; see docs/joint.md.
    """
    options = ScanOptions.among(locals())
    study, options = with_interaction(study, options, trait)
    if len(traits := study.select_traits(trait)) > 1 and not joint:
        raise InputError(f"scan takes one trait; choose among {listed(traits)}, or call analyze for several.")
    if len({name.upper() for name in as_names(model or ())}) > 1:
        raise InputError("scan takes one model; call analyze for several.")
    whole = analyze(
        study, trait=traits, model=model, compare=False, checkpoint=checkpoint, joint=joint, **vars(options)
    )
    found, notes = whole.scans[0], engine_notes(whole.study)
    return replace(found, notes=(*found.notes, *notes)) if notes else found


@documented(ScanOptions, CompareOptions, ExplainOptions, MultiLocusOptions, RegionOptions)
def analyze(
    study: Study,
    *,
    trait: str | Sequence[str] | None = None,
    model: str | Sequence[str] | None = None,
    compare: bool = True,
    scan: bool | None = None,
    method: Method = "calibrated",
    coding: str = "additive",
    missing: str = "mean",
    loco: bool = False,
    condition: str | Sequence[str] = (),
    permutations: int = 0,
    alpha: float = 0.05,
    checkpoint: FilePath | None = None,
    bootstrap: int = 0,
    inflation_markers: int | None = None,
    loci: bool | None = None,
    clump_r2: float = 0.2,
    clump_kb: float | None = None,
    explain: str | Sequence[str] = (),
    explain_file: FilePath | None = None,
    forward: int = 0,
    family: str = "auto",
    threshold: str | float | None = None,
    partition: TableSource | None = None,
    joint: bool = False,
    interaction: str | None = None,
    keep_p: float | None = None,
    multi_locus: str | Sequence[str] = (),
    genes: FilePath | None = None,
    gene_kb: float | None = None,
    fine_map: bool = False,
) -> Analysis:
    """Compare the models and scan the markers, sharing the work between traits and models.

    Parameters
    ----------
    trait, model : str or list of str, optional
        By default every trait, scanned under the default model of ``scan``. "best" is for each trait the
        one that the comparison recommends.
    compare, scan : bool
        Which parts to run. By default markers are scanned when the study has genotypes.
    checkpoint : path
        As in ``scan``.
    explain_file : path
        Names further markers to ``explain``, one on each line.
    joint : bool
        Fit the traits together, which gives a ``JointAnalysis``; see docs/joint.md.
    """
    arguments = dict(locals())
    plan = Plan.of(study, arguments)
    if joint:
        from mmr2.joint.analysis import analyze_jointly

        arguments["interaction"] = plan.scanning.interaction
        return analyze_jointly(plan.study, arguments, scan=plan.scan)  # type: ignore[return-value]
    return Steps(plan, arguments).run()
