"""A paragraph of methods for a joint analysis."""

from collections.abc import Iterator, Mapping
from typing import Any

from mmr2.joint.result import JointAnalysis, JointScan
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Bullets, Heading, Paragraph, Section
from mmr2.report.pages.cells import in_words
from mmr2.report.pages.references import cited_in

_STEPS = {
    "wald": "P-values are from Wald χ² tests.",
    "reml": "P-values are from Hotelling's T² at the REML covariances of the model without a marker.",
    "ranks": "Traits whose residuals were not normal were tested as normal scores of their ranks.",
    "outliers": "For the tests, individuals with outlying residuals were pulled in to the normal quantiles.",
}
_METHODS = {
    "reml": _STEPS["wald"],
    "p3d": "P-values are from Wald χ² tests at the REML covariances of the model without a marker.",
    "ml": "The p-value for any trait is from the likelihood ratio, and the other two from Wald χ² tests.",
}


def section(analysis: JointAnalysis, stored: Stored) -> Section:
    text = " ".join(_sentences(analysis, stored))
    return Section("Methods", [Paragraph(text), Heading("References"), Bullets(cited_in(text))])


def _sentences(analysis: JointAnalysis, stored: Stored) -> Iterator[str]:
    yield (
        f"The traits were fitted together with mmr2 {stored.run['mmr2_version']}, in a mixed model with "
        "unstructured genetic and residual covariances (Zhou and Stephens 2014) and fixed effects for each "
        "trait. Individuals that lack some traits contributed the values that they have."
    )
    if analysis.comparison is not None:
        yield (
            "Correlations are REML estimates, with standard errors from the average information. R²LR (Sun "
            "2008) is from maximum likelihood, against the model with the intercepts and covariates alone, "
            "with n the number of individuals."
        )
    for scan in analysis.scans[:1]:
        yield from _scan(analysis, scan, stored.options)
    for scan in analysis.scans:
        tests = " ".join(_STEPS[step] for step in scan.steps) or _METHODS[scan.options.method]
        yield f"Under {scan.model}: " * (len(analysis.scans) > 1) + tests
        yield f"The effects of markers with p < {scan.refit_threshold:g} are at covariances of their own."
    yield "run.json has every option."


def _scan(analysis: JointAnalysis, scan: JointScan, options: Mapping[str, Any]) -> Iterator[str]:
    kept = ""
    if "maf" in options:
        kept = (
            f" with a minor allele frequency of at least {options['maf']:g} and at most "
            f"{options['max_missing']:.0%} of calls missing"
        )
    yield (
        f"Markers{kept} were tested under "
        f"{in_words([each.model for each in analysis.scans])}, for an "
        "effect on any trait, a common effect and a difference between the traits. Missing calls took the "
        "marker's mean."
    )
    if scan.options.loco:
        yield "Each marker's chromosome was left out of what was computed from the markers."
    if scan.options.condition:
        yield f"The model held {in_words(scan.options.condition)}."
