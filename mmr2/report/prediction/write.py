"""Writes a prediction: tables first, then figures and the report."""

from dataclasses import asdict
from os import PathLike

from mmr2.population.result import with_ids
from mmr2.prediction.result import Prediction
from mmr2.report.files.folder import ResultFolder, unique_names
from mmr2.report.files.provenance import RUN_FILE, write_run

_TABLES = ("predictions", "ability", "variances", "fold_fits")


def open_prediction_folder(out: str | PathLike[str], *, report: bool, overwrite: bool) -> ResultFolder:
    expected = [RUN_FILE, "samples.tsv", *(f"{name}.tsv" for name in _TABLES)] + ["report.html"] * report
    return ResultFolder(out, kind="prediction", overwrite=overwrite, expected=expected)


def effect_files(result: Prediction) -> dict[tuple[str, str], str]:
    """The file of each trait's and model's marker effects."""
    stems = unique_names(result.traits)
    return {
        (trait, model): f"marker_effects/{stems[trait]}.{model}.tsv" for trait, model in result.marker_effects
    }


def write_prediction(result: Prediction, folder: ResultFolder, *, report: bool) -> None:
    study, files = result.study, effect_files(result)
    tables = {f"{name}.tsv": getattr(result, name) for name in _TABLES} | {"samples.tsv": study.samples}
    tables |= {name: result.marker_effects[key] for key, name in files.items()}
    if study.ancestry is not None:
        tables["ancestry.tsv"] = with_ids(study.ancestry.q)
    for name, table in tables.items():
        if len(table):
            folder.write_table(name, table)
    write_run(
        folder,
        command="predict",
        options=asdict(study.options)
        | asdict(study.reading)
        | {"trait": result.traits, "folds": result.folds},
        sources=study.sources,
        notes=result.notes,
        individuals=len(study.individuals),
        marker_counts={"study": study.relationships.marker_counts},
        skipped_models=result.skipped,
        failed_traits=result.failed,
    )
    if report:
        from mmr2.report.pages.render import write_page
        from mmr2.report.prediction.page import prediction_page

        write_page(prediction_page(result, files), folder)
    folder.finish()
