"""Options that name input files and say how to read them."""

import click

from mmr2.cli.options import combine

pheno = click.option(
    "--pheno", metavar="FILE", help="Traits. With PLINK genotypes, by default the .fam column."
)
geno = click.option("--geno", metavar="FILE", help="Genotypes.")
map_ = click.option("--map", metavar="FILE", help="Marker positions, joined by marker name.")
q = click.option("--q", metavar="FILE", help="Ancestry proportions or group labels.")
p = click.option("--p", metavar="FILE", help="Principal components; by default from the markers.")
kinship = click.option("--kinship", metavar="FILE", help="Kinship; by default from the markers.")
covariates = click.option("--covariates", metavar="FILE", help="Covariates, numeric or categorical.")

reading = combine(
    click.option("--ploidy", type=click.IntRange(1), metavar="N", help="Ploidy; by default detected."),
    click.option("--id-column", metavar="COLUMN", help="The column of IDs; by default detected."),
)
study_inputs = combine(pheno, geno, map_, q, p, kinship, covariates)
