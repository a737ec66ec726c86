"""Options of the commands that fit the five models."""

import click

from mmr2.cli import input_options, options
from mmr2.cli.options import combine, declared, heading, repeatable
from mmr2.comparison.options import CompareOptions
from mmr2.loci.options import ExplainOptions
from mmr2.multilocus.options import MultiLocusOptions
from mmr2.regions.options import RegionOptions
from mmr2.scanning.options import ScanOptions
from mmr2.study.options import StudyOptions

EXAMPLE = "--pheno traits.csv --geno genotypes.vcf.gz"
EVERYDAY = (
    "pheno geno map q kinship covariates trait covariate pcs maf model "
    "threshold multi_locus genes out overwrite"
)

study = combine(
    input_options.inputs(),
    heading(
        "Traits",
        options.trait,
        declared(StudyOptions, "covariate factor transform by weights replicates line_effect"),
        declared(StudyOptions, "environment random"),
    ),
    heading(
        "Markers, structure and kinship",
        options.marker_filters,
        declared(StudyOptions, "max_missing_individual pcs standardise_pcs groups"),
        declared(StudyOptions, "kinship_method zero_negatives repair_kinship kinship_as_given engine"),
    ),
)
joint = heading("Traits", click.option("--joint", is_flag=True, help="Fit the traits together."))
comparison = heading(
    "Comparing models",
    declared(CompareOptions, "bootstrap partition"),
    declared(CompareOptions, "inflation_markers", default=None),
)
scan = heading(
    "Scan",
    repeatable(
        "--model",
        "NAME",
        "Q, K, P, Q+K, P+K, none, or best for each trait. By default Q+K when there is a Q, else P+K. "
        "Repeatable.",
    ),
    declared(ScanOptions),
    click.option(
        "--format",
        type=click.Choice(["tsv", "parquet", "gwas-ssf"]),
        default="tsv",
        help="Format of scan tables. gwas-ssf writes the GWAS Catalog's format beside the tsv.",
    ),
    click.option("--resume", is_flag=True, help="Continue an interrupted run in --out."),
)
tests = heading("Tests of markers", declared(ScanOptions, "method family"))
_MARKERS = "Loci and genes"
loci = heading(
    _MARKERS,
    declared(ExplainOptions, "loci", default=None),
    declared(ExplainOptions, "clump_r2 clump_kb forward"),
    declared(MultiLocusOptions),
    declared(RegionOptions),
)
explain = heading(
    _MARKERS,
    declared(ExplainOptions, "explain"),
    click.option("--explain-file", metavar="FILE", help="The same, with one marker on each line."),
)
running = combine(options.running(options.seed, options.scheduler), input_options.reading())
