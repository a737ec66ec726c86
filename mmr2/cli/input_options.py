"""Options that name input files and say how to read them."""

import click

from mmr2.cli.options import Decorator, combine

pheno = click.option(
    "--pheno", metavar="FILE", help="Traits. With PLINK genotypes, by default the .fam column."
)
geno = click.option(
    "--geno",
    metavar="FILE",
    multiple=True,
    callback=lambda _context, _option, paths: paths if len(paths) > 1 else next(iter(paths), None),
    help="Genotypes. For one file per chromosome, repeat it or quote a pattern: 'chr*.vcf.gz'.",
)
map_ = click.option("--map", metavar="FILE", help="Marker positions, joined by marker name.")
q = click.option("--q", metavar="FILE", help="Ancestry proportions or group labels.")
p = click.option("--p", metavar="FILE", help="Principal components; by default from the markers.")
kinship = click.option("--kinship", metavar="FILE", help="Kinship; by default from the markers.")
pedigree = click.option(
    "--pedigree", metavar="FILE", help="Individual, parent, parent; K is then the numerator relationship."
)
covariates = click.option("--covariates", metavar="FILE", help="Covariates, numeric or categorical.")
ids = click.option(
    "--ids", metavar="FILE", help="IDs, in order, for inputs that have none; by default --geno's."
)
q_column = click.option(
    "--q-column",
    multiple=True,
    metavar="COLUMN",
    help="A column of --q, or else --pheno, that is Q; repeatable.",
)


def _choice(flag: str, choices: str, help: str) -> Decorator:
    return click.option(flag, type=click.Choice(choices.split()), help=help)


# Each of these overrides what is detected, and is a field of ReadOptions.
table_reading = combine(
    click.option("--id-column", metavar="COLUMN", help="The column of IDs, in tables that have it."),
    click.option("--separator", metavar="TEXT", help="tab, comma, semicolon, whitespace, or a character."),
    _choice("--decimal", ". ,", "The decimal mark."),
    click.option("--encoding", metavar="NAME", help="For text that is not Unicode; by default cp1252."),
    click.option("--header/--no-header", default=None, help="Whether tables start with column names."),
    click.option("--na-values", multiple=True, metavar="CODE", help="A further missing code; repeatable."),
    click.option("--real-values", multiple=True, metavar="CODE", help="A code, such as -9, that is a value."),
    click.option("--sheet", metavar="NAME", help="The worksheet of an .xlsx file."),
)
genotype_reading = combine(
    click.option("--ploidy", type=click.IntRange(1), metavar="N", help="Ploidy; by default detected."),
    _choice("--geno-format", "bed vcf hapmap raw bimbam numeric letters", "By default detected."),
    _choice("--markers-in", "rows columns", "Which way round a genotype table is."),
    _choice(
        "--geno-coding", "dosage centred proportion", "Numeric genotypes: 0 to ploidy, -1/0/1, or 0 to 1."
    ),
    _choice("--alleles-from", "column calls", "What decides where HapMap calls and alleles disagree."),
    _choice("--vcf-field", "GT DS", "By default GT, where the VCF has it."),
)
kinship_reading = _choice("--kinship-format", "square triangle pairs grm rel spagedi", "By default detected.")
reading = combine(table_reading, genotype_reading, kinship_reading)
study_inputs = combine(pheno, geno, map_, q, q_column, p, kinship, pedigree, covariates, ids)
