"""The report of ``analyze``, ``compare`` and ``scan``."""

from mmr2.association.result import Analysis
from mmr2.report.association.sections import (
    choice,
    findings,
    hits,
    individuals,
    kinships,
    methods,
    models,
    multilocus,
    overlap,
    population,
    regions,
    scans,
    traits,
    tuning,
    uncertainty,
)
from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import Page, Section
from mmr2.simulate.panel import is_simulated
from mmr2.wording import counted


def _interaction(analysis: Analysis) -> Section:
    if analysis.interaction is None:
        return Section("", [])
    from mmr2.report.association.sections.interaction import section

    return section(analysis)


# In the order of the page. A section with nothing to say returns no blocks and is left out.
SECTIONS = (
    findings.section,
    individuals.section,
    traits.section,
    population.section,
    tuning.section,
    models.section,
    overlap.section,
    kinships.section,
    kinships.partition_section,
    uncertainty.section,
    choice.section,
    scans.section,
    _interaction,
    hits.section,
    methods.section,
)


def analysis_page(analysis: Analysis, results: Results) -> Page:
    """Describe the report; nothing is drawn until the page is written."""
    study = analysis.study
    sizes = [counted(len(study.individuals), "individual"), counted(len(analysis.traits), "trait")]
    if study.markers is not None:
        sizes.append(counted(study.markers.n_markers, "marker"))
    title = "Marker scan"
    if analysis.comparison is not None:
        title = "Structure, kinship and markers" if analysis.scans else "Structure and kinship"
    if is_simulated(study.individuals):
        title += " (simulated data)"
    further = regions.study_blocks(results)
    for trait in analysis.traits[:3]:
        further += [*multilocus.trait_blocks(results, trait), *regions.trait_blocks(results, trait)]
        further += [block for blocks in regions.locus_blocks(results, trait).values() for block in blocks]
    further += [*multilocus.method_blocks(results), *regions.method_blocks(results)]
    sections = [*(section(analysis) for section in SECTIONS), Section("Loci and genes", further)]
    return Page(title, sections, subtitle=" · ".join(sizes))
