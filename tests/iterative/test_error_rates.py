"""Accuracy in families, and error rates on real genotypes. docs/large-studies.md gives the results."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmr2
from benchmarks.families import families
from tests.support import require

pytestmark = pytest.mark.slow
MICE = Path("/usr/share/doc/gemma/example/mouse_hs1940")
TRAITS = 30


def test_accuracy_in_families(tmp_path):
    prefix = families(tmp_path, 4000, 20_000)
    inputs = {"geno": f"{prefix}.bed", "pheno": f"{prefix}.tsv"}
    ours, exact = (mmr2.analyze(mmr2.load_study(**inputs, engine=each)) for each in ("iterative", "exact"))
    gaps = (ours.comparison.models["r2_lr"] - exact.comparison.models["r2_lr"]).abs()
    print(f"\nR²LR {gaps.max():.5f}, standard error {ours.comparison.models['r2_lr_mc_se'].max():.5f}")
    assert gaps.max() < 0.005
    for one, other in zip(ours.scans, exact.scans, strict=True):
        logs = np.log10(one.table["p_value"] / other.table["p_value"]).abs()
        strong, r2 = logs[other.table["p_value"] < 1e-5], (one.table["r2_lr"] - other.table["r2_lr"]).abs()
        print(one.trait, len(strong), f"{strong.max():.3f} {logs.max():.3f} {r2.max():.5f}")
        assert not (strong > 0.1).any() and r2.max() < 0.005
    assert len(ours.scans[0].hits)


@pytest.mark.parametrize("shape", ["normal", "log-normal", "10% cases"])
def test_error_rates_in_mice(shape, tmp_path):
    require(MICE.with_suffix(".bed.gz").exists(), "Debian's gemma-doc is not installed")
    for suffix in (".bed", ".bim", ".fam"):
        (tmp_path / f"mice{suffix}").write_bytes(
            gzip.decompress(MICE.with_suffix(f"{suffix}.gz").read_bytes())
        )
    geno, rng = tmp_path / "mice.bed", np.random.default_rng(0)
    study = mmr2.load_study(geno=geno, engine="exact")
    n = len(study.individuals)
    genetic = np.linalg.cholesky(study.kinship.to_numpy() + 1e-4 * np.eye(n)) @ rng.normal(size=(n, TRAITS))
    y = np.sqrt(0.5) * (genetic + rng.normal(size=genetic.shape))
    y = {"normal": y, "log-normal": np.exp(y), "10% cases": 1.0 * (y > np.quantile(y, 0.9, axis=0))}[shape]
    pheno = pd.DataFrame(y, study.individuals.rename("id")).add_prefix("t")
    scans = mmr2.analyze(mmr2.load_study(geno=geno, pheno=pheno, engine="iterative"), compare=False).scans
    p = np.concatenate([scan.table["p_value"].dropna() for scan in scans])
    rates = {level: (p < level).mean() / level for level in (1e-2, 1e-3, 1e-4, 1e-5)}
    with_hits = sum(len(scan.hits) > 0 for scan in scans)
    print(f"\n{shape}: {len(p):,} tests", {level: round(rate, 2) for level, rate in rates.items()}, with_hits)
    assert len(scans) == TRAITS and 0.7 < rates[1e-2] < 1.2 and rates[1e-3] < 1.5
    assert with_hits <= 4
