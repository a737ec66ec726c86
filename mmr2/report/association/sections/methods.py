"""A methods paragraph for a manuscript, from the options that were really used."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import PurePath

import pandas as pd

from mmr2.io.options import ReadOptions
from mmr2.loci.options import ExplainOptions
from mmr2.models.model import K, Model, P, Q
from mmr2.report.association.scope import model_phrase
from mmr2.report.association.sections import multilocus, regions
from mmr2.report.association.stored import Stored
from mmr2.report.pages.blocks import Block, Bullets, Details, Heading, Paragraph, Section, Table
from mmr2.report.pages.cells import in_words
from mmr2.report.pages.references import cited_in
from mmr2.study.options import StudyOptions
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


ITERATIVE = (
    "The kinship matrix was never formed: the equations were solved iteratively from the genotypes, and "
    "determinants were estimated from random probes (seed {seed}), so likelihoods have a Monte Carlo error."
)
_FILE_OPTIONS = ("genes", "partition")


def section(stored: Stored) -> Section:
    options, tables = StudyOptions.among(stored.options), stored.results.tables
    several = K in stored.terms and len(_kinships(stored)) > 1
    study = [*_data(stored, options), *_kinship(stored, options), *_structure(stored, options)]
    sentences = [
        *(study if stored.sources else [f"We used mmr2 {stored.run['mmr2_version']}."]),
        *([*_comparison(stored), *_inference(stored)] if stored.compared else ()),
        *[ITERATIVE.format(seed=options.seed)] * bool(stored.facts.get("iterative")),
        *(_scan(stored) if stored.scans else ()),
        *["The ratios between the kinships were those without a marker."] * (several and bool(stored.scans)),
        *(_markers(stored) if "joint_r2" in tables else ()),
    ]
    text = " ".join(sentences)
    further = list(multilocus.method_blocks(stored.results))
    if around := regions.method_blocks(stored.results):
        further += [Heading("Loci and genes"), *around]
    cited = cited_in(" ".join([text, *(block.text for block in further if isinstance(block, Paragraph))]))
    references: list[Block] = [Heading("References"), Bullets(cited)] if cited else []
    return Section(
        "Methods", [Paragraph(text), *further, *references, Details("Options used", [_options(stored)])]
    )


def _data(stored: Stored, options: StudyOptions) -> Iterator[str]:
    facts, values = stored.facts, stored.data("distributions")
    sizes = f"up to {stored.run.get('individuals', 0):,}" if values is None else _span(values["individuals"])
    simulated, traits = "simulated " * stored.simulated, counted(len(stored.traits), "trait")
    yield f"We analysed {traits} in {sizes} {simulated}individuals with mmr2 {stored.run['mmr2_version']}."
    if options.by is not None:
        yield f"Each level of {options.by} was analysed separately."
    if options.transform != UNTRANSFORMED and values is not None:
        each = in_words([f"{row.trait}: {row.transform}" for row in values.itertuples()], 20)
        yield f"Trait values were transformed to {DESCRIPTIONS[options.transform]} ({each})."
    if facts.get("copies_left_out"):
        yield "Of lines that were nearly identical in both kinship and trait value, only one was kept."
    # A folder without these facts has the options that asked for them.
    replicates = facts.get("replicates", "records" if options.replicates == "records" else None)
    if facts.get("first_stage"):
        yield from facts["first_stage"]
    elif replicates == "records":
        line_effect = ", with an independent random effect of the individual" * options.line_effect
        yield f"Replicated records were fitted individually{line_effect}."
    elif replicates and (stored.compared or stored.interaction is None):
        yield "Replicated records were reduced to a least-squares mean for each individual."
    elif not facts and any("line means are analysed" in note for note in stored.notes):
        yield "Replicated records were reduced to a mean for each individual."
    named = [
        *options.covariate,
        *options.factor,
        *["the covariates supplied"] * ("covariates" in stored.sources),
    ]
    if (covariates := facts.get("covariates", named)) and not options.design_terms:
        yield f"All models were adjusted for {in_words(covariates, 20)}."
    if options.weights is not None and not options.design_terms:
        yield f"Residual variances were inversely proportional to {options.weights}."
    if stored.scans or stored.run["marker_counts"]["study"] is not None:
        yield (
            f"Markers were kept if their minor allele frequency was at least {options.maf:g} and at most "
            f"{100 * options.max_missing:g}% of their calls were missing."
        )


def _kinships(stored: Stored) -> dict[str, bool]:
    """By name, whether each comes from the markers."""
    return dict(stored.facts.get("kinships", {K.name: "kinship" not in stored.sources}))


def _kinship(stored: Stored, options: StudyOptions) -> Iterator[str]:
    if K not in stored.terms:
        return
    if len(names := list(_kinships(stored))) == 1:
        yield f"The kinship matrix (K) was {_origin(stored, options, names[0])}."
    else:
        yield (
            f"K stood for {len(names)} kinship matrices together, each with a variance of its own, estimated "
            "by the average-information algorithm (Gilmour et al. 1995)."
        )
        yield from (f"The kinship “{name}” was {_origin(stored, options, name)}." for name in names)
    if options.zero_negatives:
        yield "Negative entries of K were set to zero."
    if options.repair_kinship:
        yield "Negative eigenvalues of K were set to zero."
    if not options.kinship_as_given:
        yield (
            "Where the off-diagonal entries of K had a negative sum, a constant was added to every entry "
            "to make that sum zero, which keeps the likelihood bounded."
        )


def _origin(stored: Stored, options: StudyOptions, name: str) -> str:
    if stored.facts.get("single_step"):
        return "the single-step matrix of the pedigree and the markers (Legarra et al. 2009)"
    if not _kinships(stored)[name] or (counts := stored.run["marker_counts"]["study"]) is None:
        source = stored.sources.get(f"kinship_{name}") or stored.sources.get("kinship")
        from_pedigree = source is not None and source.format.startswith("pedigree")
        return "the numerator relationship matrix of the pedigree" if from_pedigree else "supplied"
    method = options.kinship_method
    how = OTHER_KINSHIPS.get(name) or KINSHIP_METHODS.get(method, f"with the {method} estimator")
    return f"computed {how} at {counted(counts['passed'], 'marker')}"


def _structure(stored: Stored, options: StudyOptions) -> Iterator[str]:
    facts, given_p = stored.facts, "p" in stored.sources
    if Q in stored.terms:
        origin = "supplied"
        if options.groups is not None:
            origin = "estimated from the markers under the admixture model (Alexander et al. 2009)"
            origin += ", with their number chosen by cross-validation" * (options.groups == "auto")
        columns = f", {counted(facts['q_columns'], 'column')}" if facts.get("q_columns") else ""
        yield f"Ancestry proportions (Q{columns}) were {origin}."
    if P in stored.terms:
        tried = options.pcs if stored.pc_choice is None else stored.pc_choice["pcs"].max()
        count = counted(int(facts.get("p_columns") or tried), "principal component")
        markers = "standardised" if options.standardise_pcs else "centred"
        origin = "supplied" if given_p else f"of the {markers} markers (Price et al. 2006)"
        origin = "of K" if facts.get("single_step") and not given_p else origin
        if options.pcs == "auto":
            yield f"P held up to {count} {origin}, their number chosen for each trait by BIC."
        else:
            yield f"P held the first {count} {origin}."


def _comparison(stored: Stored) -> Iterator[str]:
    models = list(stored.models["model"].unique())
    roles = ["structure as fixed effects"] * any(Model.named(model).fixed for model in models)
    roles += ["kinship as the covariance of a random genetic effect (Yu et al. 2006)"] * any(
        Model.named(model).random for model in models
    )
    plural = "s" * (len(models) > 1)
    yield f"We fitted the {in_words(models)} model{plural} by maximum likelihood, with {in_words(roles)}."
    yield (
        "Fit was measured by the likelihood-ratio statistic R²LR = 1 − exp(−2(ℓ − ℓ₀)/n) (Cox and Snell "
        "1989; Magee 1990; Sun 2008), where ℓ₀ is the log-likelihood of the null model "
        f"({in_words(stored.models['null_model'].unique())})."
    )
    if not stored.overlap.empty:
        formulas = [f"R²LR({s}) + R²LR(K) − R²LR({s}+K)" for s in stored.overlap["structure"].unique()]
        yield f"The overlap of structure and kinship was taken as {in_words(formulas)}."


def _inference(stored: Stored) -> Iterator[str]:
    yield "Nested models were compared by likelihood-ratio tests."
    if stored.partition is not None:
        yield "Each part of the genome had a kinship from its markers, alone and beside that of the rest."
    if "kinships" in stored.results.tables:
        yield (
            "Tests of variances were referred to mixtures of χ² (Self and Liang 1987), and h² was estimated "
            "by REML as well, with intervals by the delta method."
        )
    elif (tests := stored.results.table("model_tests")) is not None and tests["boundary"].any():
        yield "The test of K was referred to an equal mixture of χ²₀ and χ²₁ (Self and Liang 1987)."
        if stored.models["h2_reml"].notna().any():
            yield "h² was estimated by REML as well."
        if stored.models["h2_lower"].notna().any():
            yield "Intervals for h² are from the profile likelihood."
    if replicates := stored.options.get("bootstrap"):
        yield (
            f"Intervals for R²LR came from {replicates:,} parametric-bootstrap replicates of the model with "
            "every term, as percentiles shifted by the replicates' mean excess over the estimate."
        )
    if stored.choice is not None and stored.choice.calibrations:
        markers = _span(stored.choice.table["markers"])
        yield f"Models were judged by BIC, and by genomic inflation at {markers} markers."


def _markers(stored: Stored) -> Iterator[str]:
    options, loci = ExplainOptions.among(stored.options), stored.results.table("loci")
    if loci is not None and len(loci):
        yield (
            f"Significant markers were clumped into loci, each led by its strongest marker and holding those "
            f"{options.clump_reach} with an LD r² of at least {options.clump_r2:g} with it."
        )
    if (action := stored.results.table("gene_action")) is not None and len(action):
        yield "Additive and dominance effects of lead markers were fitted together, under the scan's model."
    if options.forward:
        yield (
            f"Up to {counted(options.forward, 'marker')} entered the model by forward selection (Segura et "
            "al. 2012), which stopped when the extended BIC (Chen and Chen 2008) no longer fell."
        )
    if (stored.results.joint_r2["markers"] > 1).any():
        yield "The joint contribution of markers is the rise in R²LR when they join the model together."


def _tests(stored: Stored) -> Iterator[str]:
    options, models, scans = stored.scan_options, stored.scan_models, stored.scan_summary
    tested = f"{_span(scans['tested'])} {'markers' if stored.tested_noun == 'marker' else 'marker contrasts'}"
    with_kinship = any(Model.named(model).random for model in models)
    linear = (scans["family"] == "gaussian").any()
    test = SCAN_METHODS[options.method] if with_kinship else "each was given an F test"
    test = test.replace("a t test", "an F test") if options.coding.endswith("genotypic") else test
    test = test if linear else "each was given a score test"
    yield (
        f"We tested {tested} one at a time as fixed effects "
        f"{in_words(list(map(model_phrase, models)))}{' (Yu et al. 2006)' * with_kinship}; {test}."
    )
    for step, text in STEP_METHODS.items():
        if traits := list(scans.loc[[step in each.split("+") for each in scans["steps"]], "trait"].unique()):
            yield f"For {in_words(traits)}, {text}."
    if stored.facts.get("iterative"):
        yield (
            "Effects and R² are from the linear model of the trait itself, at the variance ratio without a "
            "marker except where a strong marker was refitted."
        )
    elif options.calibrated:
        yield "Effects and R² are from maximum-likelihood fits of the linear model to the trait itself."


def _scan(stored: Stored) -> Iterator[str]:
    if (options := stored.scan_options).interaction is None:
        yield from _tests(stored)
    else:
        from mmr2.report.association.sections.interaction import methods

        yield from methods(stored)
    missing = {
        "mean": "missing calls took the marker's mean",
        "drop": "individuals without a call were dropped",
    }
    source = "; Rosyara et al. 2016" * options.coding.startswith(("simplex", "duplex", "diploidised"))
    name = f" (the {options.coding} coding{source})" * (options.coding not in ("additive", "genotypic"))
    yield f"Markers were coded {options.coding_words}{name}, and {missing[options.missing]}."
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


def _options(stored: Stored) -> Table:
    hidden = {"trait", *(each.name for each in fields(ReadOptions))}
    rows = [
        (name, in_words(value, 20) if isinstance(value, list) else str(value))
        for name, value in stored.options.items()
        if name not in hidden and value not in (None, [])
    ]
    rows = [(name, PurePath(value).name if name in _FILE_OPTIONS else value) for name, value in rows]
    return Table(
        pd.DataFrame(rows, columns=["Option", "Value"]), "run.json also holds the inputs' checksums."
    )
