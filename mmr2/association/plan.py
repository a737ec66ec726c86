"""Which parts of ``analyze`` its arguments ask for, and the combinations that are refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mmr2.errors import InputError
from mmr2.models.engine import Work, with_engine
from mmr2.models.model import UNCORRECTED, Model, Q
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.regions.options import RegionOptions
from mmr2.scanning.options import BEST, ScanOptions
from mmr2.study.study import Study
from mmr2.wording import as_names


@dataclass(frozen=True, eq=False)
class Plan:
    study: Study
    """As the chosen engine needs it."""
    traits: Sequence[str]
    scan: bool
    loci: bool
    scanning: ScanOptions
    multi_locus: MultiLocusOptions
    regions: RegionOptions

    @classmethod
    def of(cls, study: Study, arguments: Mapping[str, Any]) -> "Plan":
        """``arguments`` are those of ``analyze``."""
        scanning = ScanOptions.among(arguments)
        multi_locus, regions = MultiLocusOptions.among(arguments), RegionOptions.among(arguments)
        compare, scan, loci = arguments["compare"], arguments["scan"], arguments["loci"]
        needs_loci = regions.genes is not None or regions.fine_map
        followers = _given(
            {
                "--loci": loci,
                "--forward": arguments["forward"],
                "--multi-locus": multi_locus.multi_locus,
                "--genes": regions.genes is not None,
                "--fine-map": regions.fine_map,
            }
        )
        if scan is None:
            implied = arguments["model"] or followers or scanning.interaction
            scan = study.markers is not None or not compare or bool(implied)
        if scan:
            study, scanning = with_interaction(study, scanning, arguments["trait"])
        traits = study.select_traits(arguments["trait"])
        _check_scan(scan, followers, interaction=scanning.interaction is not None)
        _check_comparison(arguments, scan=scan)
        if loci is None:
            loci = (compare and scan and scanning.interaction is None) or needs_loci
        elif needs_loci and not loci:
            raise InputError("--genes and --fine-map work on loci, so they cannot go with --no-loci.")
        plan = cls(study, traits, scan, loci, scanning, multi_locus, regions)
        return replace(plan, study=with_engine(study, plan._work(arguments)))

    def _work(self, arguments: Mapping[str, Any]) -> Work:
        study, scanning = self.study, self.scanning
        exact_only = {
            "--joint": arguments["joint"],
            "--bootstrap": arguments["bootstrap"],
            "--partition": arguments["partition"] is not None,
            "--forward": arguments["forward"],
            "--multi-locus": self.multi_locus.multi_locus,
            "--fine-map": self.regions.fine_map,
            "--interaction": scanning.interaction is not None,
            f"--method {scanning.method}": not scanning.calibrated,
            f"--coding {scanning.coding}": scanning.coding != "additive",
            "--missing drop": scanning.missing == "drop",
            "--permutations": scanning.permutations,
            "--threshold effective": scanning.rule == "effective",
        }
        # The comparison fits every model, and the default one has kinship.
        named = set() if arguments["compare"] else _models(arguments)
        without_kinship = {model.name.upper() for model in (UNCORRECTED, Model((Q,)))}
        parts = study.marker_table["chrom"].nunique() if scanning.loco and study.genotypes else 0
        return Work(len(self.traits), 1 + parts, exact_only, not (named and named <= without_kinship))


def with_interaction(
    study: Study, options: ScanOptions, trait: str | Sequence[str] | None
) -> tuple[Study, ScanOptions]:
    """The column that the call names, or else the one that the study was loaded with, as a covariate."""
    column = study.options.interaction if options.interaction is None else options.interaction
    if column is None:
        return study, options
    from mmr2.interaction.column import with_column

    if not isinstance(column, str):
        raise InputError("interaction takes the name of one column.")
    if column in as_names(() if trait is None else trait):
        raise InputError(f"{column!r} cannot be both --interaction and --trait. Leave out one of them.")
    return with_column(study, column), replace(options, interaction=column)


def _check_scan(scan: bool, followers: Sequence[str], *, interaction: bool) -> None:
    """``followers`` are the options that work on a scan's hits."""
    if not scan and (interaction or followers):
        flag = "--interaction" if interaction else followers[0]
        raise InputError(f"{flag} works on a scan, but scan is off.")
    if interaction and followers:
        raise InputError(
            f"{followers[0]} follows main effects, so it cannot go with --interaction. Leave it out."
        )


def _check_comparison(arguments: Mapping[str, Any], *, scan: bool) -> None:
    if arguments["compare"]:
        return
    if not scan:
        raise InputError("compare and scan are both off, so there is nothing to do.")
    needing = {
        "bootstrap": arguments["bootstrap"],
        "partition": arguments["partition"] is not None,
        # The best model is chosen by a comparison that is not reported.
        "inflation_markers": arguments["inflation_markers"] and BEST.upper() not in _models(arguments),
    }
    if given := _given(needing):
        raise InputError(f"{given[0]} works on the comparison, but compare is off.")


def _models(arguments: Mapping[str, Any]) -> set[str]:
    return {name.upper() for name in as_names(arguments["model"] or ())}


def _given(options: Mapping[str, object]) -> list[str]:
    return [name for name, given in options.items() if given]
