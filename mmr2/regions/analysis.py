"""The step of ``analyze`` that looks around each locus."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mmr2.arrays import Ints
from mmr2.errors import InputError
from mmr2.io.genotypes.positions import BASE_PAIRS, markers_in_base_pairs
from mmr2.io.types import FilePath, Source
from mmr2.loci.analysis import ExplainStep
from mmr2.models.problem import Problem
from mmr2.models.run import Run
from mmr2.notes import Note, about_traits, in_order, warning
from mmr2.regions.candidates import Candidates
from mmr2.regions.decay import EXCESS
from mmr2.regions.genome import Genome
from mmr2.regions.options import RegionOptions
from mmr2.regions.panel import Panel
from mmr2.regions.result import Regions
from mmr2.regions.solver import Surveyed, Surveyor
from mmr2.scanning.analysis import most_corrected
from mmr2.scanning.held import filled_from_genome
from mmr2.scanning.options import ScanOptions
from mmr2.scanning.result import Scan
from mmr2.study.study import Study

# Figures' data are kept for the strongest loci. Up to which trait: how many loci of each scan at most, and
# how many rows of lead_genotypes.tsv they may take.
_ALLOWANCES = {8: (20, 100_000), 250: (1, 2000)}


class RegionStep:
    """The annotation is read at once, so that a fault in it shows before the scan."""

    def __init__(
        self, study: Study, options: RegionOptions, scanning: ScanOptions, loci: ExplainStep
    ) -> None:
        assert study.genotypes is not None and study.markers is not None
        self.study, self.options, self._loci = study, options, loci
        self._held, self._notes = study.find_markers(scanning.condition), list[Note]()
        self._found: dict[tuple[str, str], Surveyed] = {}
        self._sources: dict[str, Source] = {}
        genome = Genome(study.marker_table, study.genotypes.map_unit)
        if (options.genes is not None or options.fine_map) and not genome.chromosomes:
            flag = "--fine-map" if options.genes is None else "--genes"
            raise InputError(f"{flag} needs each marker's chromosome and position. Give them with --map.")
        if options.fine_map and scanning.coding not in ("additive", "genotypic"):
            raise InputError(
                f"--fine-map fits additive effects, so it cannot go with --coding {scanning.coding}. "
                "Leave out one of them."
            )
        candidates = None if options.genes is None else self._candidates(options.genes, genome)
        self._panel = Panel(study.markers, genome, candidates, options.gene_kb)

    def _candidates(self, path: FilePath, genome: Genome) -> Candidates | None:
        from mmr2.io.genes.matching import match_chromosomes
        from mmr2.io.genes.read import read_annotation

        assert self.study.genotypes is not None
        annotation = read_annotation(path, self.study.reading)
        self._sources["genes"] = annotation.source
        sequences, notes = match_chromosomes(annotation, markers_in_base_pairs(self.study.genotypes))
        self._notes += [*annotation.source.notes, *notes]
        if genome.unit in BASE_PAIRS:
            return Candidates(annotation, sequences, genome, BASE_PAIRS[genome.unit])
        name, unit = annotation.source.name, "cM" if genome.unit == "cM" else "an unknown unit"
        self._notes.append(
            warning(
                f"The markers' positions are in {unit} and those of {name} in base pairs, so the assemblies "
                "may differ, and no genes are listed.",
                "Give a --map in base pairs, or --map-unit if it is in kb or Mb.",
                subject=name,
            )
        )
        return None

    def solve(
        self, group: Sequence[Problem], run: Run, scans: Sequence[Scan], selected: Mapping[str, Ints]
    ) -> None:
        """``selected`` has each trait's multi-locus finds, as rows of the marker table."""
        by_trait: dict[str, list[Scan]] = {}
        for scan in scans:
            by_trait.setdefault(scan.trait, []).append(scan)
        for problem in group:
            own = by_trait.get(problem.trait, [])
            known = [locus for scan in own for locus in self._loci.loci_of(scan)]
            for scan in own:
                found = self._found[scan.trait, scan.model] = Surveyed(
                    scan, loci=list(self._loci.loci_of(scan))
                )
                surveyor, from_scan = Surveyor(self._panel, problem, found), len(found.loci)
                if problem.trait in selected and scan is most_corrected(own):
                    rows, r2 = np.asarray(selected[problem.trait], int), self._loci.options.clump_r2
                    found.loci += surveyor.further_loci(rows, known, r2, self._loci.reach)
                if found.loci and self.options.fine_map:
                    surveyor.fine_map(filled_from_genome(problem.markers, self._held, run.runner).T)
                if found.loci:
                    surveyor.describe(from_scan, _most_drawn(problem, run))

    def result(self, run: Run) -> Regions | None:
        order = {trait: place for place, trait in enumerate(run.traits)}
        found = sorted(self._found.values(), key=lambda each: order[each.scan.trait])
        by_trait: dict[str, list[Note]] = {}
        for each in found:
            by_trait.setdefault(each.scan.trait, []).extend(each.notes)
        notes = in_order([*self._notes, *self._window_note(), *about_traits(by_trait)])
        return Regions(self.options, notes, self.study, self._panel, found, self._sources)

    def _window_note(self) -> Iterator[Note]:
        panel = self._panel
        if panel.candidates is None or panel.gene_kb is not None:
            return
        text = f"Genes are listed within {panel.gene_window / 1000:,.10g} kb of a hit"
        if panel.decay is None:
            why = "since there are too few markers to measure the decay of LD"
        else:
            reach = f"{panel.decay.bound} {panel.decay.reach * panel.candidates.base_pairs / 1000:,.10g} kb"
            why = f"since mean r² falls to {EXCESS:g} above that of unlinked markers in {reach.strip()}"
        if (share := panel.genome.share_within(panel.gene_window / panel.candidates.base_pairs)) < 0.5:
            why += (
                f". Only {share:.0%} of the map is that near a marker, so a causal gene may well be further"
            )
        yield Note(f"{text}, {why}.", "--gene-kb sets another distance.", subject="genes")


def _most_drawn(problem: Problem, run: Run) -> int:
    for traits, (most, rows) in _ALLOWANCES.items():
        if problem.trait in run.traits[:traits]:
            return min(most, max(rows // len(problem.data.rows), most > 1))
    return 0
