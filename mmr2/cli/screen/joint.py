"""What ``analyze``, ``compare`` and ``scan`` found under --joint."""

from mmr2.cli.screen.blocks import Block, Table
from mmr2.joint.result import SHOWN, JointAnalysis

_STRONGEST = 5


def findings(analysis: JointAnalysis, format: str) -> tuple[list[Block], list[Block]]:
    """For the screen, and for --verbose."""
    first: list[Block] = []
    more: list[Block] = []
    if (comparison := analysis.comparison) is not None:
        model, pairs = comparison.featured_model, comparison.correlations
        shown = pairs[pairs["model"] == model].loc[:, "trait_1":"phenotypic"]
        first.append(Table(f"Correlations under {model}, by REML", shown, "correlations.tsv"))
        models = Table("Joint R²LR by model", comparison.models[["model", "n", "r2_lr", "bic"]], "models.tsv")
        (more if analysis.scans else first).append(models)
        overlap = comparison.overlap.drop(columns="trait")
        more.append(Table("Overlap of structure and kinship", overlap, "overlap.tsv"))
    if analysis.scans:
        first.append(Table("Marker scans", analysis.scan_summary.loc[:, "model":"top_p_value"], "scans.tsv"))
    for scan in analysis.scans:
        strongest, file = (
            scan.table.nsmallest(_STRONGEST, "p_value")[SHOWN],
            f"scan/{scan.trait}.{scan.model}",
        )
        more.append(Table(f"Strongest markers under {scan.model}", strongest, f"{file}.{format}"))
    return first, more
