"""repeat.toml for a result written from Python, which has no command line to copy."""

from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from typing import Any

from mmr2.comparison.options import CompareOptions
from mmr2.declared import as_typed
from mmr2.heritability.options import HeritabilityOptions
from mmr2.io.options import ReadOptions
from mmr2.loci.options import ExplainOptions
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.prediction.options import PredictOptions
from mmr2.regions.options import RegionOptions
from mmr2.report.files.config import CONFIG_FILE, config_text
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.results import Results
from mmr2.scanning.options import BEST, ScanOptions
from mmr2.study.options import StudyInputs, StudyOptions

_COMMANDS = {"analyze", "compare", "scan", "predict", "trial"}
_COMMANDS |= {"kinship", "pca", "ancestry", "score", "heritability"}
_DECLARED = [
    each
    for kind in (
        *(StudyInputs, ReadOptions, HeritabilityOptions, StudyOptions, ScanOptions, CompareOptions),
        *(ExplainOptions, MultiLocusOptions, RegionOptions, PredictOptions),
    )
    for each in fields(kind)
]


def write_repeat(
    out: str | PathLike[str], inputs: Mapping[str, Any] | None, *, report: bool, format: str
) -> None:
    """Add the file to a result written from Python. ``inputs`` are from `as_typed`; None leaves no file."""
    results = Results(out)
    folder = ResultFolder(out, kind="config", overwrite=True)
    if inputs is not None and (chosen := _chosen(results)) is not None:
        chosen |= {} if report else {"report": False}
        chosen |= {"format": format} if format != "tsv" and "model" in chosen else {}
        command = results.run["command"]
        metavars = {each.name: each.metadata["metavar"] or "" for each in _DECLARED}
        metavars |= {"table": "FILE", "marker_weights": "FILE"}
        metavars |= {"covariates": "FILE|COLUMN"} if command == "score" else {}
        given = {**inputs, **{name: value for name, value in chosen.items() if name not in inputs}}
        folder.write_bytes(CONFIG_FILE, config_text(command, folder.path, given, metavars, {}))
    folder.finish()


def _chosen(results: Results) -> dict[str, Any] | None:
    """The options in run.json that are not defaults; None if the command could not repeat the run."""
    run, options = results.run, dict(results.options)
    if run["command"] not in _COMMANDS:
        return None
    command, joint = run["command"], options.get("joint")
    in_memory = options.get("partition") == "a table" or isinstance(options.get("id_map"), dict)
    if in_memory or not all(each["files"] for each in run["inputs"].values()):
        return None
    if command == "compare" and (options.get("inflation_markers") or options.get("explain")):
        return None  # the test of the markers is not recorded
    if not isinstance(options.get("genes"), str | None):
        return None
    if "folds" in run["inputs"]:
        options["folds"] = run["inputs"]["folds"]["files"][0]["path"]
    defaults = {each.name: as_typed(each.default) for each in _DECLARED}
    if command == "heritability":
        defaults |= {each.name: as_typed(each.default) for each in fields(HeritabilityOptions)}
    if command == "analyze":
        options.setdefault("loci", (results.folder / "loci.tsv").is_file())
        defaults |= {"loci": None, "inflation_markers": None}
    if command in ("analyze", "scan") and not joint and (scans := results.table("scans")) is not None:
        counts = scans["model"].value_counts(sort=False)
        of_all = [model for model in options["model"] if counts.get(model) == scans["trait"].nunique()]
        options["model"] = of_all + [BEST] * (len(of_all) < len(counts))
    if "trait" in options:
        options["trait"] = [*dict.fromkeys([*options["trait"], *run.get("failed_traits", ())])]
    typed = {name: as_typed(value) for name, value in options.items()}
    return {name: value for name, value in typed.items() if value not in (None, [], defaults.get(name))}
