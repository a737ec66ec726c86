"""A methods paragraph for a manuscript, from the options that were really used."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

import pandas as pd

from mmr2._version import __version__
from mmr2.association.result import Analysis
from mmr2.comparison.result import Comparison
from mmr2.loci.result import Explanation
from mmr2.models.model import K, Model, P, Q, Term
from mmr2.report.association.scope import model_phrase, terms_used
from mmr2.report.association.sections.traits import analysed_traits
from mmr2.report.pages.blocks import Block, Bullets, Details, Heading, Paragraph, Section, Table
from mmr2.report.pages.cells import in_words
from mmr2.report.pages.references import cited_in
from mmr2.report.trials.text import first_stage_sentences
from mmr2.scanning.result import Scan
from mmr2.simulate.panel import is_simulated
from mmr2.study.study import Study
from mmr2.study.transform import DESCRIPTIONS, UNTRANSFORMED
from mmr2.wording import counted

OTHER_KINSHIPS = {
    "dominance": "from dominance deviations (Vitezica et al. 2013)",
    "epistasis": "as the entrywise square of the additive one",
}
KINSHIP_METHODS = {
    "vanraden": "from centred allele counts (VanRaden 2008)",
    "standardised": "from standardised allele counts (Yang et al. 2011)",
    "ibs": "as the share of alleles identical in state",
    "loiselle": "with the estimator of Loiselle et al. 1995",
    "ritland": "with the estimator of Ritland 1996",
}
STEP_METHODS = {
    "ranks": "the residuals were not normal, and p-values are from normal scores of the ranks",
    "residual_ranks": "the residuals were not normal, and p-values are from normal scores of the residuals "
    "on the covariates, which were then fitted again (Sofer et al. 2019)",
    "unequal_variance": "the residual variance was allowed to follow the predicted value",
    "logistic": "p-values are from the logistic mixed model, fitted by penalised quasi-likelihood (Chen et "
    "al. 2016)",
    "penalty": "the fixed effects nearly separated the classes, and had standard normal priors per standard "
    "deviation",
    "saddlepoint": "small p-values were corrected by a saddlepoint approximation (Zhou et al. 2018)",
}
THRESHOLD_METHODS = {
    "bonferroni": "The genome-wide error rate was held at {alpha:g} by the Bonferroni correction",
    "effective": "The genome-wide error rate was held at {alpha:g} by a bound on the effective number of "
    "tests (Hunter 1976)",
    "permutation": "The genome-wide error rate was held at {alpha:g} by {permutations:,} permutations",
    "fdr": "Hits were taken at a false discovery rate of {alpha:g}",
}
SCAN_METHODS = {
    "calibrated": "variance components were estimated by REML without markers, and each marker was given a t "
    "test",
    "ml": "variance components were re-estimated for each marker by maximum likelihood, and the likelihood "
    "ratio was referred to an F distribution",
    "reml": "variance components were re-estimated for each marker by REML, and the marker was given a "
    "Wald F test",
    "p3d": "variance components were estimated once without markers (P3D), and each marker was given an F "
    "test",
}


def section(analysis: Analysis) -> Section:
    study, used = analysis.study, terms_used(analysis)
    several = K in used and len(study.relationships.kinships) > 1
    sentences = [
        *_data(analysis),
        *(_kinship(study) if K in used else ()),
        *_structure(study, used),
        *(_comparison(analysis.comparison) if analysis.comparison else ()),
        *(_inference(analysis.comparison) if analysis.comparison else ()),
        *(_scan(analysis.scans) if analysis.scans else ()),
        *["The ratios between the kinships were those without a marker."]
        * (several and bool(analysis.scans)),
        *(_markers(analysis.explanation) if analysis.explanation else ()),
    ]
    text = " ".join(sentences)
    references: list[Block] = [Heading("References"), Bullets(cited_in(text))] if cited_in(text) else []
    return Section("Methods", [Paragraph(text), *references, Details("Options used", [_options(analysis)])])


def _data(analysis: Analysis) -> Iterator[str]:
    study, options = analysis.study, analysis.study.options
    data = analysed_traits(analysis)
    sizes = _span(len(trait.rows) for trait in data)
    simulated = "simulated " * is_simulated(study.individuals)
    traits = counted(len(data), "trait")
    yield f"We analysed {traits} in {sizes} {simulated}individuals with mmr2 {__version__}."
    if options.by is not None:
        yield f"Each level of {options.by} was analysed separately."
    if options.transform != UNTRANSFORMED:
        each = in_words([f"{trait.name}: {trait.transform}" for trait in data], 20)
        yield f"Trait values were transformed to {DESCRIPTIONS[options.transform]} ({each})."
    if any(len(trait.rows) < len(study.trait_data(trait.name).rows) for trait in data):
        yield "Of lines that were nearly identical in both kinship and trait value, only one was kept."
    if options.design_terms or study.phenotypes.trait_weights:
        yield from first_stage_sentences(data)
    elif any(trait.records.replicated for trait in data):
        line_effect = ", with an independent random effect of the individual" * options.line_effect
        yield f"Replicated records were fitted individually{line_effect}."
    elif _has_replicates(study) and (analysis.comparison or analysis.interaction is None):
        yield "Replicated records were reduced to a least-squares mean for each individual."
    if len(covariates := study.phenotypes.covariates.columns) and not options.design_terms:
        yield f"All models were adjusted for {in_words(list(covariates), 20)}."
    if options.weights is not None and not options.design_terms:
        yield f"Residual variances were inversely proportional to {options.weights}."
    if analysis.scans or study.relationships.marker_counts is not None:
        yield (
            f"Markers were kept if their minor allele frequency was at least {options.maf:g} and at most "
            f"{100 * options.max_missing:g}% of their calls were missing."
        )


def _has_replicates(study: Study) -> bool:
    ids, environments = study.phenotypes.values.index, study.phenotypes.environments
    keys = ids if environments is None else pd.MultiIndex.from_arrays([ids, environments])
    return bool(keys.has_duplicates)


def _kinship(study: Study) -> Iterator[str]:
    options, names = study.options, list(study.relationships.kinships)
    if len(names) == 1:
        yield f"The kinship matrix (K) was {_origin(study, names[0])}."
    else:
        yield (
            f"K stood for {len(names)} kinship matrices together, each with a variance of its own, estimated "
            "by the average-information algorithm (Gilmour et al. 1995)."
        )
        yield from (f"The kinship “{name}” was {_origin(study, name)}." for name in names)
    if options.zero_negatives:
        yield "Negative entries of K were set to zero."
    if options.repair_kinship:
        yield "Negative eigenvalues of K were set to zero."
    if not options.kinship_as_given:
        yield (
            "Where the off-diagonal entries of K had a negative sum, a constant was added to every entry "
            "to make that sum zero, which keeps the likelihood bounded."
        )


def _origin(study: Study, name: str) -> str:
    relationships, method = study.relationships, study.options.kinship_method
    if relationships.single_step:
        return "the single-step matrix of the pedigree and the markers (Legarra et al. 2009)"
    if relationships.kinships[name] is not None or (counts := relationships.marker_counts) is None:
        source = study.sources.get(f"kinship_{name}") or study.sources.get("kinship")
        from_pedigree = source is not None and source.format.startswith("pedigree")
        return "the numerator relationship matrix of the pedigree" if from_pedigree else "supplied"
    how = OTHER_KINSHIPS.get(name) or KINSHIP_METHODS.get(method, f"with the {method} estimator")
    return f"computed {how} at {counted(counts['passed'], 'marker')}"


def _structure(study: Study, used: set[Term]) -> Iterator[str]:
    options = study.options
    if Q in used and study.q is not None:
        origin = "supplied"
        if options.groups is not None:
            origin = "estimated from the markers under the admixture model (Alexander et al. 2009)"
            origin += ", with their number chosen by cross-validation" * (options.groups == "auto")
        yield f"Ancestry proportions (Q, {counted(study.q.shape[1], 'column')}) were {origin}."
    if P in used and (p := study.p) is not None:
        count = counted(p.shape[1], "principal component")
        markers = "standardised" if options.standardise_pcs else "centred"
        origin = f"of the {markers} markers (Price et al. 2006)" if "p" not in study.sources else "supplied"
        origin = "of K" if study.relationships.single_step and "p" not in study.sources else origin
        if options.pcs == "auto":
            yield f"P held up to {count} {origin}, their number chosen for each trait by BIC."
        else:
            yield f"P held the first {count} {origin}."


def _comparison(comparison: Comparison) -> Iterator[str]:
    models = list(comparison.models["model"].unique())
    roles = ["structure as fixed effects"] * any(Model.named(model).fixed for model in models)
    roles += ["kinship as the covariance of a random genetic effect (Yu et al. 2006)"] * any(
        Model.named(model).random for model in models
    )
    plural = "s" * (len(models) > 1)
    yield f"We fitted the {in_words(models)} model{plural} by maximum likelihood, with {in_words(roles)}."
    yield (
        "Fit was measured by the likelihood-ratio statistic R²LR = 1 − exp(−2(ℓ − ℓ₀)/n) (Cox and Snell "
        "1989; Magee 1990; Sun 2008), where ℓ₀ is the log-likelihood of the null model "
        f"({in_words(comparison.models['null_model'].unique())})."
    )
    if not comparison.overlap.empty:
        formulas = [f"R²LR({s}) + R²LR(K) − R²LR({s}+K)" for s in comparison.overlap["structure"].unique()]
        yield f"The overlap of structure and kinship was taken as {in_words(formulas)}."


def _inference(comparison: Comparison) -> Iterator[str]:
    yield "Nested models were compared by likelihood-ratio tests."
    if comparison.partition is not None:
        yield "Each part of the genome had a kinship from its markers, alone and beside that of the rest."
    if comparison.kinships is not None:
        yield (
            "Tests of variances were referred to mixtures of χ² (Self and Liang 1987), and h² was estimated "
            "by REML as well, with intervals by the delta method."
        )
    elif comparison.model_tests["boundary"].any():
        yield (
            "The test of K was referred to an equal mixture of χ²₀ and χ²₁ (Self and Liang 1987), and "
            "h² was estimated by REML as well, with intervals from the profile likelihood."
        )
    if replicates := comparison.options.bootstrap:
        yield (
            f"Intervals for R²LR came from {replicates:,} parametric-bootstrap replicates of the model with "
            "every term, as percentiles shifted by the replicates' mean excess over the estimate."
        )
    if comparison.choice.calibrations:
        markers = _span(comparison.choice.table["markers"])
        yield f"Models were judged by BIC, and by genomic inflation at {markers} markers."


def _markers(explanation: Explanation) -> Iterator[str]:
    options = explanation.options
    if explanation.loci is not None and len(explanation.loci):
        yield (
            f"Significant markers were clumped into loci, each led by its strongest marker and holding those "
            f"{options.clump_reach} with an LD r² of at least {options.clump_r2:g} with it."
        )
    if options.forward:
        yield (
            f"Up to {counted(options.forward, 'marker')} entered the model by forward selection (Segura et "
            "al. 2012), which stopped when the extended BIC (Chen and Chen 2008) no longer fell."
        )
    if (explanation.joint_r2["markers"] > 1).any():
        yield "The joint contribution of markers is the rise in R²LR when they join the model together."


def _tests(scans: Sequence[Scan]) -> Iterator[str]:
    options, models = scans[0].options, list(dict.fromkeys(scan.model for scan in scans))
    tested = _span(int(scan.table["p_value"].count()) for scan in scans)
    with_kinship = any(Model.named(model).random for model in models)
    linear = any(scan.family == "gaussian" for scan in scans)
    test = SCAN_METHODS[options.method] if with_kinship else "each was given an F test"
    test = test if linear else "each was given a score test"
    yield (
        f"We tested {tested} markers one at a time as fixed effects "
        f"{in_words(list(map(model_phrase, models)))}{' (Yu et al. 2006)' * with_kinship}; {test}."
    )
    for step, text in STEP_METHODS.items():
        if traits := list(dict.fromkeys(scan.trait for scan in scans if step in scan.steps)):
            yield f"For {in_words(traits)}, {text}."
    if options.calibrated:
        yield "Effects and R² are from maximum-likelihood fits of the linear model to the trait itself."


def _scan(scans: Sequence[Scan]) -> Iterator[str]:
    if (options := scans[0].options).interaction is None:
        yield from _tests(scans)
    else:
        from mmr2.report.association.sections.interaction import methods

        yield from methods(scans)
    coding = "additively" if options.coding == "additive" else "as genotype classes"
    missing = {
        "mean": "missing calls took the marker's mean",
        "drop": "individuals without a call were dropped",
    }
    yield f"Markers were coded {coding}, and {missing[options.missing]}."
    if options.loco:
        yield "K, and P where it came from the markers, were recomputed without the chromosome under test."
    if options.condition:
        yield f"Tests were conditional on {in_words(options.condition, 20)}."
    rule = THRESHOLD_METHODS.get(str(options.rule), "Hits had a p-value of at most {threshold:g}")
    yield (
        f"{rule.format(**vars(options))}. False discovery rates are those of Benjamini and Hochberg 1995. A "
        "marker's contribution is the rise in R²LR when it joins the model (Sun 2008)."
    )


def _span(counts: Iterable[int]) -> str:
    """For example "250" or "248 to 251"."""
    ordered = sorted(counts)
    return " to ".join(f"{count:,}" for count in dict.fromkeys([ordered[0], ordered[-1]]))


def _options(analysis: Analysis) -> Table:
    options = asdict(analysis.study.options) | (asdict(analysis.scans[0].options) if analysis.scans else {})
    for part in (analysis.comparison, analysis.explanation):
        options |= {} if part is None else asdict(part.options)
    rows = [
        (name, in_words(value, 20) if isinstance(value, tuple) else str(value))
        for name, value in options.items()
        if value not in (None, ())
    ]
    return Table(
        pd.DataFrame(rows, columns=["Option", "Value"]), "run.json also holds the inputs' checksums."
    )
