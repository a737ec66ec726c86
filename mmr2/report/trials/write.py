"""Writes a trial: tables first, then figures and the report."""

from dataclasses import asdict
from os import PathLike

from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.trials.options import DESIGN_OPTIONS
from mmr2.trials.result import Trial

_TABLES = ("lines", "variances", "trials", "terms", "residuals")


def open_trial_folder(out: str | PathLike[str], *, report: bool, overwrite: bool) -> ResultFolder:
    expected = [*(f"{name}.tsv" for name in _TABLES), RUN_FILE] + ["report.html"] * report
    return ResultFolder(out, kind="trial", overwrite=overwrite, expected=expected)


def write_trial(result: Trial, folder: ResultFolder, *, report: bool) -> None:
    study = result.study
    for name in _TABLES:
        folder.write_table(f"{name}.tsv", getattr(result, name))
    options = {name: getattr(study.options, name) for name in DESIGN_OPTIONS}
    write_run(
        folder,
        command="trial",
        options={"trait": result.traits, **options, **asdict(study.reading)},
        sources=study.sources,
        notes=result.notes,
        failed_traits=result.failed,
    )
    if report:
        from mmr2.report.pages.render import write_page
        from mmr2.report.trials.page import trial_page

        write_page(trial_page(result), folder)
    folder.finish()
