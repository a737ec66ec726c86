"""Options of the commands that fit the five models."""

import click

from mmr2.cli import input_options, options
from mmr2.cli.options import CountOrAuto, combine

_columns = combine(
    options.covariate_columns,
    click.option("--by", metavar="COLUMN", help="Analyse each level of this column apart."),
    click.option(
        "--weights", metavar="COLUMN", help="Weights of records: residual variance is σe² / weight."
    ),
    click.option(
        "--replicates",
        type=click.Choice(["mean", "records"]),
        default="mean",
        help="With repeated IDs, analyse adjusted line means or the records.",
    ),
    click.option(
        "--line-effect/--no-line-effect",
        default=True,
        help="With records, fit an independent effect of the line.",
    ),
)

standardise_pcs = click.option(
    "--standardise-pcs", is_flag=True, help="Scale markers to unit variance for the PCA."
)
kinship_method = click.option(
    "--kinship-method",
    type=click.Choice(["vanraden", "standardised", "ibs", "loiselle", "ritland"]),
    default="vanraden",
    help="Estimator of K from markers.",
)
zero_negatives = click.option("--zero-negatives", is_flag=True, help="Set negative entries of K to zero.")
repair_kinship = click.option("--repair-kinship", is_flag=True, help="Set negative eigenvalues of K to zero.")

study = combine(
    input_options.study_inputs,
    options.trait,
    _columns,
    click.option(
        "--pcs", type=CountOrAuto(), default=3, help="Principal components in P; auto chooses by BIC."
    ),
    standardise_pcs,
    click.option("--groups", type=CountOrAuto(), help="Estimate Q from the markers; auto cross-validates."),
    kinship_method,
    zero_negatives,
    repair_kinship,
    click.option("--kinship-as-given", is_flag=True, help="Add no constant to a centred K, as GEMMA does."),
    options.marker_filters,
)

scan = combine(
    click.option(
        "--model",
        multiple=True,
        metavar="NAME",
        help="Q, K, P, Q+K, P+K or none; repeatable. By default Q+K when there is a Q, else P+K.",
    ),
    click.option(
        "--method",
        type=click.Choice(["ml", "reml", "p3d"]),
        default="ml",
        help="Likelihood-ratio test, exact REML Wald test, or Wald test at the null's REML ratio.",
    ),
    click.option(
        "--coding",
        type=click.Choice(["additive", "genotypic"]),
        default="additive",
        help="Dosage or classes.",
    ),
    click.option(
        "--missing",
        type=click.Choice(["mean", "drop"]),
        default="mean",
        help="Give a missing call the marker's mean, or refit without the individual.",
    ),
    click.option("--loco", is_flag=True, help="Leave each marker's chromosome out of K."),
    click.option(
        "--condition", multiple=True, metavar="MARKER", help="A marker to hold in the model; repeatable."
    ),
    click.option(
        "--permutations", type=click.IntRange(0), default=0, metavar="N", help="Permutations for a threshold."
    ),
    click.option("--alpha", type=float, default=0.05, help="Level of the genome-wide thresholds."),
    click.option(
        "--format", type=click.Choice(["tsv", "parquet"]), default="tsv", help="Format of scan tables."
    ),
    click.option("--resume", is_flag=True, help="Continue an interrupted run in --out."),
)

comparison = combine(
    click.option(
        "--bootstrap",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Replicates for 95% intervals of R²LR, the overlap and differences; try 1000.",
    ),
    click.option(
        "--inflation-markers",
        type=click.IntRange(0),
        metavar="N",
        help="Markers tested under every model to recommend one; 0 uses BIC alone. "
        "By default 5000 in analyze and 0 in compare.",
    ),
)

loci = combine(
    click.option(
        "--loci/--no-loci",
        default=None,
        help="Clump hits into loci and give their leads' R². By default on in analyze and off in scan.",
    ),
    click.option("--clump-r2", type=float, default=0.2, help="Lowest LD r² at which a hit joins a lead."),
    click.option(
        "--clump-kb",
        type=float,
        help="Farthest that a hit can be from its lead; by default the whole chromosome.",
    ),
    click.option(
        "--forward",
        type=click.IntRange(0),
        default=0,
        metavar="N",
        help="Select up to N markers one by one, stopping by the extended BIC.",
    ),
)

explain = combine(
    click.option(
        "--explain",
        multiple=True,
        metavar="MARKER",
        help="A marker whose single, joint and conditional R² are wanted; repeatable.",
    ),
    click.option("--explain-file", metavar="FILE", help="The same, with one marker on each line."),
)

running = combine(options.output, options.seed, options.threads, options.scheduler, input_options.reading)
