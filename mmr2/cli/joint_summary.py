"""What ``analyze``, ``compare`` and ``scan`` print under --joint."""

from mmr2.cli.terminal import Terminal
from mmr2.joint.result import SHOWN, JointAnalysis
from mmr2.notes import Note
from mmr2.wording import listed

_STRONGEST = 5


def summarise_joint(analysis: JointAnalysis, terminal: Terminal, format: str) -> None:
    comparison = analysis.comparison
    terminal.notes(analysis.notes)
    if comparison is not None:
        terminal.notes(Note(f"Model {model} skipped: {why}.") for model, why in comparison.skipped.items())
    terminal.say(f"\n{analysis.study!r}. Fitted together: {listed(analysis.traits, 15)}.")
    if (transform := analysis.study.options.transform) != "none":
        terminal.say(f"Every table is for traits transformed by {transform}.")
    if comparison is not None:
        terminal.table(
            "Joint R²LR by model", comparison.models[["model", "n", "r2_lr", "bic"]], file="models.tsv"
        )
        overlap = comparison.overlap.drop(columns="trait")
        terminal.table("Overlap of structure and kinship", overlap, file="overlap.tsv")
        model, pairs = comparison.featured_model, comparison.correlations
        shown = pairs[pairs["model"] == model].loc[:, "trait_1":"phenotypic"]
        terminal.table(f"Correlations under {model}, by REML", shown, file="correlations.tsv")
    if analysis.scans:
        terminal.table("Marker scans", analysis.scan_summary.loc[:, "model":"top_p_value"], file="scans.tsv")
    for scan in analysis.scans:
        strongest = scan.table.nsmallest(_STRONGEST, "p_value")[SHOWN]
        file = f"scan/{scan.trait}.{scan.model}.{format}"
        terminal.table(f"Strongest markers under {scan.model}", strongest, file=file)
