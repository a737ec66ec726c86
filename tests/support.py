"""Small random panels and slow, plain implementations to test against."""

import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

from mmr2.cli import main


def random_dosages(rng, n=60, m=300, groups=3):
    """(n, m) outbred genotypes from diverged groups."""
    ancestral = rng.uniform(0.2, 0.8, m)
    frequencies = rng.beta(4 * ancestral, 4 * (1 - ancestral), (groups, m))
    return rng.binomial(2, frequencies[np.arange(n) % groups]).astype(float)


def centred_kinship(dosages):
    p = dosages.mean(axis=0) / 2
    centred = dosages - 2 * p
    return centred @ centred.T / (2 * p @ (1 - p))


def polygenic_trait(rng, dosages, h2=0.5):
    genetic = (dosages - dosages.mean(axis=0)) @ rng.normal(size=dosages.shape[1])
    return np.sqrt(h2) * genetic / genetic.std() + np.sqrt(1 - h2) * rng.normal(size=len(dosages))


def frames(dosages, **traits):
    """pheno, geno and map arguments for load_study, with three chromosomes."""
    n, m = dosages.shape
    ids, names = pd.Index([f"L{i}" for i in range(n)], name="id"), [f"m{j}" for j in range(m)]
    return {
        "pheno": pd.DataFrame(traits, ids),
        "geno": pd.DataFrame(dosages, ids, names),
        "map": pd.DataFrame(
            {"marker": names, "chrom": (np.arange(m) * 3 // m + 1).astype(str), "pos": np.arange(m) + 1}
        ),
    }


def dense_profile(y, x, shape, restricted=False):
    """Log-likelihood, beta and its covariance when V is proportional to ``shape``."""
    inverse = np.linalg.inv(shape)
    information = x.T @ inverse @ x
    beta = np.linalg.solve(information, x.T @ inverse @ y)
    rss, df = (y - x @ beta) @ inverse @ (y - x @ beta), len(y) - x.shape[1]
    if restricted:
        loglik = -(df * np.log(rss) + np.linalg.slogdet(shape)[1] + np.linalg.slogdet(information)[1]) / 2
    else:
        loglik = stats.multivariate_normal.logpdf(y, x @ beta, shape * rss / len(y))
    return loglik, beta, np.linalg.inv(information) * rss / df


def dense_maximum(y, x, kinship, restricted=False):
    """The ratio and log-likelihood at the maximum, by grid and Brent on dense matrices."""
    n = len(y)
    scale = (np.trace(kinship) - kinship.sum() / n) / (n - 1)
    lowest = np.linalg.eigvalsh(kinship)[0]
    top = min(1e5 / scale, 0.99 / -lowest) if lowest < 0 else 1e5 / scale

    def cost(log_ratio):
        return -dense_profile(y, x, np.eye(n) + np.exp(log_ratio) * kinship, restricted)[0]

    grid = np.linspace(np.log(1e-9 / scale), np.log(top), 70)
    costs = [cost(point) for point in grid]
    best = int(np.argmin(costs))
    found = optimize.minimize_scalar(
        cost,
        bounds=(grid[max(best - 1, 0)], grid[min(best + 1, 69)]),
        method="bounded",
        options={"xatol": 1e-8},
    )
    log_ratio, value = min((found.x, found.fun), (grid[best], costs[best]), key=lambda pair: pair[1])
    return np.exp(log_ratio), -value


def require(available, reason):
    """Skip a test whose outside needs are absent; in CI that is a failure."""
    if not available:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def run_peer(folder, program, *arguments):
    require(shutil.which(program), f"{program} is not installed")
    subprocess.run([program, *map(str, arguments)], cwd=folder, check=True, capture_output=True)


def run(*arguments):
    """The command, in this process."""
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def write_plink(prefix, dosages, trait):
    """A PLINK set written by bed-reader, with the trait in the .fam; returns the .bed."""
    from bed_reader import to_bed

    n, m = dosages.shape
    properties = {"iid": [f"L{i}" for i in range(n)], "pheno": trait, "sid": [f"m{j}" for j in range(m)]}
    properties |= {"chromosome": np.arange(m) * 3 // m + 1, "bp_position": np.arange(m) + 1}
    to_bed(prefix.with_suffix(".bed"), dosages, properties | {"allele_1": ["A"] * m, "allele_2": ["G"] * m})
    return prefix.with_suffix(".bed")
