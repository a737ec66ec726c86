"""Writes heritability estimates: tables first, then figures and the report."""

from dataclasses import asdict
from os import PathLike

import pandas as pd

from mmr2.heritability.result import Heritability
from mmr2.report.files.folder import ResultFolder
from mmr2.report.files.provenance import RUN_FILE, write_run
from mmr2.study.study import Study

TABLE_FILE = "heritability.tsv"
_STUDY_OPTIONS = ("covariate", "factor", "maf", "max_missing", "kinship_as_given")


def open_heritability_folder(out: str | PathLike[str], *, report: bool, overwrite: bool) -> ResultFolder:
    expected = [TABLE_FILE, RUN_FILE] + ["samples.tsv", "report.html"] * report
    return ResultFolder(out, kind="heritability", overwrite=overwrite, expected=expected)


def write_heritability(result: Heritability, folder: ResultFolder, *, report: bool) -> None:
    """The correction of a published estimate has a table and no report."""
    study, options = result.study, result.options
    folder.write_table(TABLE_FILE, result.table)
    if study is not None:
        folder.write_table("samples.tsv", _samples(result, study))
    if len(result.structure_test):
        folder.write_table("structure_test.tsv", result.structure_test)
    write_run(
        folder,
        command="heritability",
        options=_options(result),
        sources={} if study is None else study.sources,
        notes=(*result.warnings, *result.notes),
        marker_counts={"by_trait": result.marker_counts},
        failed_traits=result.failed,
    )
    if report and study is not None and options is not None:
        from mmr2.report.heritability.page import heritability_page
        from mmr2.report.pages.render import write_page

        write_page(heritability_page(result, study, options), folder)
    folder.finish()


def _samples(result: Heritability, study: Study) -> pd.DataFrame:
    """An individual is included when some trait used it; the reason names the traits that did not."""
    samples, out = study.samples, result.left_out
    texts = out["reason"] if len(result.traits) == 1 else out["trait"] + ": " + out["reason"]
    by_id = texts.groupby(out["id"])
    unused = samples["id"].map(by_id.size()) == len(result.traits)
    reasons = samples["id"].map(by_id.agg("; ".join).to_dict())
    return samples.assign(
        included=samples["included"] & ~unused, reason=reasons.where(reasons.notna(), samples["reason"])
    )


def _options(result: Heritability) -> dict[str, object]:
    if result.study is None or result.options is None:
        given = result.estimates().loc["lmm"].rename({"h2": "published"})
        return dict(given[["published", "se", "prevalence", "case_fraction"]])
    traits = result.table.drop_duplicates("trait")
    return {
        "trait": traits["trait"].tolist(),
        "prevalence": traits["prevalence"].tolist(),
        **asdict(result.options),
        **{name: getattr(result.study.options, name) for name in _STUDY_OPTIONS},
        **asdict(result.study.reading),
    }
