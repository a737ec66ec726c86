"""The report of ``risk``."""

from functools import partial

from mmr2.plots import risk as plots
from mmr2.report.pages.blocks import (
    Bullets,
    Details,
    Figure,
    FigureRow,
    Page,
    Paragraph,
    Remark,
    Section,
    Table,
)
from mmr2.report.pages.cells import number
from mmr2.report.pages.references import cited_in
from mmr2.scores.risk import RiskModel
from mmr2.scores.risk_tables import RiskTables

_LABELS = {
    "auc": "AUC, exact",
    "auc_binormal": "AUC, binormal",
    "auc_equal_variance": "AUC, equal variances",
    "top_area": "Area under cases in top",
    "r2": "R², liability",
    "se": "SE",
    "case_fraction": "Cases in sample",
    "r2_observed": "R², observed",
    "se_observed": "SE, observed",
    "top_fraction": "Top fraction",
    "risk": "Risk",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "PPV",
    "npv": "NPV",
    "percentile": "Percentile",
    "relative_risk": "Risk / prevalence",
}
_METHODS = (
    "Liability was taken as standard normal, with disease above the threshold that gives the prevalence, and "
    "the score as normal. The AUC, sensitivity and specificity were integrated numerically under that model "
    "(So and Sham). The binormal AUC takes the scores of cases and of controls as normal, each with its "
    "own variance. R² was moved between the liability and observed scales as in Lee et al. 2012."
)


def risk_page(result: RiskTables) -> Page:
    """Describe the report; nothing is drawn until the page is written."""
    model = result.model
    methods = Section("Methods", [Paragraph(_METHODS), Bullets(cited_in(_METHODS))])
    sections = [_findings(result), _screening(result), _risks(result), methods]
    subtitle = f"Prevalence {model.prevalence:g} · R² {number(model.r2)} on the liability scale"
    return Page("Disease risk from a polygenic score", sections, subtitle=subtitle)


def _percent(share: float) -> str:
    return f"{number(100 * share)}%"


def _findings(result: RiskTables) -> Section:
    model = result.model
    tenth, ends = model.at_top(0.1).iloc[0], model.percentiles([1, 99])["risk"]
    findings = [
        f"A case has a higher score than a control in {_percent(model.auc)} of pairs (the AUC).",
        f"The top tenth of scores holds {_percent(tenth['sensitivity'])} of cases. Its mean risk is "
        f"{_percent(tenth['ppv'])}, against {_percent(model.prevalence)} in the population.",
        f"Risk is {_percent(ends[0])} at the 1st percentile and {_percent(ends[1])} at the 99th.",
    ]
    summary = result.summary.dropna(axis=1).drop(columns=["prevalence", "r2_auc"], errors="ignore")
    caveat = Remark("These figures follow from a model, not from data. Check a real score in a real sample.")
    return Section("Findings", [Bullets(findings), Table(summary, labels=_LABELS), caveat])


def _figures(model: RiskModel, **captions: str) -> FigureRow:
    return FigureRow(
        [
            Figure(name, text, partial(getattr(plots, f"plot_{name}"), model))
            for name, text in captions.items()
        ]
    )


def _screening(result: RiskTables) -> Section:
    figures = _figures(
        result.model,
        roc="Sensitivity against the false positive rate, as the cut-off moves.",
        cases_in_top="The share of all cases found among those with the highest scores.",
    )
    caption = (
        "Each row calls the top fraction positive. Risk is that at the cut-off; PPV is the mean risk above "
        "it, and NPV the share without disease below it."
    )
    table = Table(result.cutoffs.loc[:, :"npv"], caption, labels=_LABELS)
    return Section("The score as a test", [figures, table])


def _risks(result: RiskTables) -> Section:
    figures = _figures(
        result.model,
        risk_density="Predicted risk in the population, cases and controls. A peak near zero may be cut off.",
        risk_percentiles="Risk by percentile of the score.",
    )
    table = Table(result.percentiles, labels=_LABELS, formats={"percentile": "g"})
    return Section("Predicted risk", [figures, Details("Risk by percentile", [table])])
