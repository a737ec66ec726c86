"""The report of ``analyze``, ``compare`` and ``scan``: an overview, each trait, and the study and methods."""

import hashlib
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from urllib.parse import quote

from mmr2.errors import InputError
from mmr2.progress import track
from mmr2.report.association import scope
from mmr2.report.association.scope import Trait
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
    overview,
    population,
    regions,
    scans,
    traits,
    tuning,
    uncertainty,
)
from mmr2.report.association.stored import Stored
from mmr2.report.files.folder import safe_name, unique_names
from mmr2.report.files.results import Results
from mmr2.report.pages.blocks import Block, Details, Heading, Page, Remark, Section, without_figures
from mmr2.report.pages.render import REPORT_FILE, Folder, Picture, draw_figures, write_page
from mmr2.wording import not_found

# Each explains its own tables and figures, once for the page.
_GUIDES = (models, overlap, uncertainty, kinships, tuning, choice, scans, hits)
_LONG_NAME_BYTES = 50


def write_report(results: Results, folder: Folder) -> None:
    """Write report.html, and the pages of the traits when they are too many for it."""
    stored = Stored(results)
    names, stems = stored.traits, unique_names(stored.traits)
    guide = _guide(stored)
    sections: list[Section] = []
    pictures: dict[str, Picture] = {}
    if len(names) <= scope.FEW_TRAITS:
        links = {name: f"#trait-{number}" for number, name in enumerate(names, 1)}
        for name in names:
            points, drawn_scans = scope.POINTS // len(names), scope.SCANS_DRAWN // len(names)
            trait = Trait(stored, name, True, _loci_each(len(names)), points, drawn_scans)
            verdict, *parts = (part for part in trait_sections(trait) if part.blocks)
            blocks = [
                *verdict.blocks,
                *(each for part in parts for each in (Heading(part.title), *part.blocks)),
            ]
            sections.append(Section(trait.label, blocks, links[name][1:]))
            # Drawn now, while its marker table is the one in memory.
            pictures |= draw_figures(blocks, folder, _tag(name, stems[name]))
    else:
        paged, featured = names if len(names) <= scope.MAX_PAGES else (), scope.featured(stored)
        for place, name in track(enumerate(paged), "Pages", len(paged)):
            drawn = name in featured
            points = scope.POINTS if drawn else scope.LIGHT_POINTS
            trait = Trait(stored, name, drawn, _loci_each(scope.FEATURED) * drawn, points)
            neighbours = {"Previous trait": names[place - 1], "Next trait": names[(place + 1) % len(names)]}
            links = {words: quote(f"{stems[other]}.html") for words, other in neighbours.items()}
            _write_trait(trait, stems[name], folder, guide, {"All traits": f"../{REPORT_FILE}"} | links)
        files = {name: _file(stem) for name, stem in stems.items()}
        links = {name: quote(file) for name, file in files.items() if folder.holds(file)}
    sections = [overview.section(stored, links), *sections, *_study(stored), guide]
    page = Page(_title(stored), [*sections, methods.section(stored)], stored.sizes)
    write_page(page, folder, drawn=pictures)


def write_trait_pages(results: Results, folder: Folder, names: Sequence[str]) -> list[str]:
    """Write these traits' own pages with every figure, and return their files."""
    stored, stems = Stored(results), unique_names(results.traits)
    chosen = [trait for name in names for trait in _named(stored, name)]
    links = {"All traits": f"../{REPORT_FILE}"} if folder.holds(REPORT_FILE) else {}
    for name in dict.fromkeys(chosen):
        trait = Trait(stored, name, True, scope.LOCI_DRAWN_ON_REQUEST, scope.POINTS)
        _write_trait(trait, stems[name], folder, _guide(stored), links)
    return [_file(stems[name]) for name in dict.fromkeys(chosen)]


def trait_sections(trait: Trait) -> list[Section]:
    """The verdict, and then the parts in their order. One with nothing to say has no blocks."""
    results = trait.stored.results
    fits = [*models.blocks(trait), *overlap.blocks(trait), *uncertainty.blocks(trait), *tuning.blocks(trait)]
    several = multilocus.trait_blocks(results, trait.name)
    sections = [
        Section("Findings", [*traits.blocks(trait), *findings.blocks(trait)]),
        Section("Models", fits),
        Section("Kinships", kinships.blocks(trait)),
        Section("Parts of the genome", kinships.partition_blocks(trait)),
        Section("Which correction to use", choice.blocks(trait)),
        scans.section(trait),
        Section("Multi-locus models", [block for block in several if not isinstance(block, Heading)]),
        Section("Loci and genes", hits.locus_blocks(trait)),
        Section("What the markers explain", hits.blocks(trait)),
    ]
    return sections if trait.drawn else [replace(s, blocks=without_figures(s.blocks)) for s in sections]


def _named(stored: Stored, name: str) -> list[str]:
    """As in a run, a column's name stands for it at every level of --by."""
    if name in stored.traits:
        return [name]
    if stored.options.get("by") and (levels := [t for t in stored.traits if t.startswith(f"{name}@")]):
        return levels
    if name in stored.failed:
        raise InputError(f"{name!r} was not analysed, so it has no page. {stored.failed[name]}")
    raise not_found("trait", name, stored.traits, str(stored.results.folder))


def _write_trait(trait: Trait, stem: str, folder: Folder, guide: Section, links: Mapping[str, str]) -> None:
    stored = trait.stored
    verdict, *parts = trait_sections(trait)
    opening = [*overview.cautions(stored), *verdict.blocks]
    if not trait.drawn:
        command = f"mmr2 report FOLDER --trait {shlex.quote(trait.name)}"
        opening.append(
            Remark(f"This page has light pictures. For every figure, as PNG and PDF too: {command}")
        )
    sections = [replace(verdict, blocks=opening), *parts, guide]
    blocks = [block for section in sections for block in section.blocks]
    pictures = draw_figures(blocks, folder, _tag(trait.name, stem))
    page = Page(trait.label, sections, f"{_title(stored)} · {stored.sizes}", links)
    write_page(page, folder, _file(stem), pictures)


def _file(stem: str) -> str:
    return f"traits/{stem}.html"


def _tag(trait: str, stem: str) -> str:
    """Ends the figure files of a trait whose name, as part of a file's, could be taken for another's."""
    plain = stem == safe_name(trait) and len(trait.encode()) <= _LONG_NAME_BYTES
    return "" if plain else "_" + hashlib.sha256(trait.encode()).hexdigest()[:8]


def _loci_each(traits_drawn: int) -> int:
    return max(1, scope.LOCI_DRAWN // traits_drawn)


def _study(stored: Stored) -> list[Section]:
    panel = [*population.blocks(stored), *regions.study_blocks(stored.results)]
    return [individuals.section(stored), Section("Population", panel)]


def _guide(stored: Stored) -> Section:
    topics: list[Block] = [
        Details(title, blocks) for module in _GUIDES for title, blocks in module.guide(stored).items()
    ]
    return Section("How to read this", topics)


def _title(stored: Stored) -> str:
    title = "Marker scan" if stored.scans else "What markers explain"
    if stored.compared:
        title = "Structure, kinship and markers" if stored.scans else "Structure and kinship"
    return title + " (simulated data)" * stored.simulated
