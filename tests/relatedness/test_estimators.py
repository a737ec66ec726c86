from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.compute.runner import Runner
from mmr2.io import ArrayDosages, read_genotypes
from mmr2.markers import MarkerSet
from mmr2.relatedness import kinship
from mmr2.relatedness.estimators import ESTIMATORS, Calls
from mmr2.relatedness.kinship import kinship_sums
from mmr2.study.options import KINSHIP_METHODS
from tests.support import frames, random_dosages, run_peer


def marker_set(dosages, ploidy=2):
    stored = ArrayDosages(np.ascontiguousarray(dosages.T, np.float32))
    return MarkerSet(stored, np.arange(len(dosages)), ploidy, 0, 1)


def estimate(dosages, method, ploidy=2):
    return kinship_sums(marker_set(dosages, ploidy), method, Runner(1)).matrix()


def with_gaps(rng, dosages, share=0.1):
    return np.where(rng.random(dosages.shape) < share, np.nan, dosages)


def by_definition(dosages, method, k):
    """Pair by pair and allele by allele, as the estimators were published."""
    p = np.nanmean(dosages, axis=0) / k
    dosages, p = dosages[:, (p > 0) & (p < 1)], p[(p > 0) & (p < 1)]
    copies = k * np.isfinite(dosages).sum(axis=0)
    result = np.zeros((len(dosages),) * 2)
    for i, j in product(range(len(dosages)), repeat=2):
        both = np.isfinite(dosages[i] + dosages[j])
        a, b, f = (np.array([v[both], 1 - v[both]]) for v in (dosages[i] / k, dosages[j] / k, p))
        result[i, j] = {
            "vanraden": k * ((a - f) * (b - f))[0].sum() / (p @ (1 - p)),
            "standardised": k * ((a - f) * (b - f) / (f * (1 - f)))[0].mean(),
            "ibs": np.minimum(a, b).sum(axis=0).mean(),
            "loiselle": ((a - f) * (b - f) + f * (1 - f) / (copies[both] - 1)).sum() / (f * (1 - f)).sum(),
            "ritland": ((a * b / f).sum(axis=0) - 1).mean(),
        }[method]
    return result


@pytest.mark.parametrize("method", KINSHIP_METHODS)
@pytest.mark.parametrize(("ploidy", "missing"), [(1, 0.1), (2, 0), (2, 0.1), (4, 0.1)])
def test_equals_the_definition_whichever_allele_is_counted(method, ploidy, missing):
    rng = np.random.default_rng(ploidy)
    dosages = with_gaps(rng, rng.binomial(ploidy, rng.uniform(0.1, 0.9, 200), (10, 200)), missing)
    expected = by_definition(dosages, method, ploidy)
    np.testing.assert_allclose(estimate(dosages, method, ploidy), expected, atol=1e-12)
    np.testing.assert_allclose(estimate(ploidy - dosages, method, ploidy), expected, atol=1e-12)


@pytest.mark.parametrize("method", KINSHIP_METHODS)
def test_blocks_in_single_precision_add_up_and_can_be_taken_out(method, monkeypatch):
    rng = np.random.default_rng(0)
    dosages = random_dosages(rng, n=20, m=400)
    dosages[:, 150:] = with_gaps(rng, dosages[:, 150:])
    dosages[:, 40:80] = 0
    expected = estimate(dosages[:, :300], method)
    monkeypatch.setattr(kinship, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(kinship, "_DOUBLE_PRECISION_WORK", 0)
    markers = marker_set(dosages)
    last = kinship_sums(replace(markers, include=np.arange(400) >= 300), method, Runner(1))
    rest = kinship_sums(markers, method, Runner(2)).without(last)
    np.testing.assert_allclose(rest.matrix(), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "outbred", "inbred"),
    [("vanraden", 1, 2), ("standardised", 1, 2), ("ibs", 1, 1), ("loiselle", 0.5, 1), ("ritland", 0.5, 1)],
)
def test_diagonal_has_the_documented_scale(method, outbred, inbred):
    rng = np.random.default_rng(0)
    first, second = rng.binomial(1, rng.uniform(0.1, 0.9, 1000), (2, 200, 1000))
    assert estimate(first + second, method).diagonal().mean() == pytest.approx(outbred, rel=0.02)
    assert estimate(2 * first, method).diagonal().mean() == pytest.approx(inbred, rel=0.02)


def test_pairs_without_a_shared_call_are_refused_by_name():
    dosages = random_dosages(np.random.default_rng(0), n=30)
    dosages[3, :150] = dosages[7, 150:] = np.nan
    with pytest.raises(mmr2.InputError, match="'L3' shares no called marker with 'L7'"):
        _ = mmr2.load_study(
            **frames(dosages, y=np.arange(30.0)), kinship_method="ibs", max_missing_individual=1
        ).kinship
    dosages[7] = np.nan
    with pytest.raises(mmr2.InputError, match="is called in 'L7'"):
        _ = mmr2.load_study(
            **frames(dosages, y=np.arange(30.0)), kinship_method="loiselle", max_missing_individual=1
        ).kinship


def spagedi_alleles(shared):
    """SPAGeDi's example with one column for each allele, on a tetraploid scale, and its gene copies."""
    path = shared / "data/spagedi_input/DataAllozymes-diploids_and_tetraploids.txt"
    rows = [line.split() for line in path.read_text("latin-1").splitlines() if not line.startswith("//")]
    rows, columns, copies = rows[3:142], [], []
    for locus in range(4, 9):
        genes = np.array([[int(row[locus]) // 100**place % 100 for place in range(4)] for row in rows])
        called = (genes > 0).sum(axis=1)
        for allele in np.unique(genes[genes > 0]):
            columns.append(4 * (genes == allele).sum(axis=1) / np.where(called, called, np.nan))
            copies.append(called.sum())
    return np.array(columns).T, np.array(copies)


def test_loiselle_equals_spagedi(shared):
    dosages, copies = spagedi_alleles(shared)
    markers = marker_set(dosages, 4)
    # The example mixes diploids and tetraploids, so its gene copies are not ploidy × individuals called.
    block = replace(markers.block(0, len(copies), double=True), called=copies / 4)
    numerator, denominator = ESTIMATORS["loiselle"](Calls(block, 4, lambda: dosages.T))

    report = (shared / "data/formats/loiselle_matrix_and_columns.txt").read_text("latin-1")
    rows = [line.split("\t") for line in report.split("written in column form")[1].strip().splitlines()[1:]]
    pairs = [row for row in rows if row[2] != row[3] and row[6].strip()]
    i, j = (np.array([int(row[column]) - 1 for row in pairs]) for column in (2, 3))
    assert len(pairs) == np.count_nonzero(np.triu(denominator, 1)) > 9000
    np.testing.assert_allclose(
        numerator[i, j] / denominator[i, j], [float(row[6]) for row in pairs], atol=2e-6, rtol=0
    )


@pytest.fixture(scope="module")
def plink_panel(tmp_path_factory):
    """A folder with PLINK's own random panel, 5% of it missing, and its dosages as mmr2 reads them."""
    folder = tmp_path_factory.mktemp("peers")
    options = "--dummy 50 800 0.05 scalar-pheno --seed 1 --make-bed --out panel --memory 256"
    run_peer(folder, "plink1.9", *options.split())
    return folder, next(read_genotypes(folder / "panel.bed").blocks()).T.astype(float)


@pytest.mark.parametrize(
    ("method", "option", "file", "factor"),
    [
        ("standardised", "--make-rel square", "plink.rel", 1),
        ("ritland", "--make-rel square", "plink.rel", 0.5),
        ("ibs", "--distance square ibs flat-missing", "plink.mibs", 1),
    ],
)
def test_equals_plink(plink_panel, method, option, file, factor):
    folder, dosages = plink_panel
    run_peer(folder, "plink1.9", "--bfile", "panel", "--memory", "256", *option.split())
    expected = factor * np.loadtxt(folder / file)
    np.testing.assert_allclose(estimate(dosages, method), expected, atol=1e-5, rtol=0)


def test_vanraden_is_gemmas_centred_matrix_rescaled(plink_panel):
    folder, dosages = plink_panel
    run_peer(folder, "gemma", "-bfile", "panel", "-gk", "1", "-miss", "1", "-maf", "0", "-o", "panel")
    p = pd.DataFrame(dosages).mean().to_numpy() / 2
    expected = np.loadtxt(folder / "output/panel.cXX.txt") / np.mean(2 * p * (1 - p))
    np.testing.assert_allclose(estimate(dosages, "vanraden"), expected, atol=1e-8, rtol=0)
