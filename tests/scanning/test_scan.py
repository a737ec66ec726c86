import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

import mmr2
from mmr2.scanning.significance import f_tail
from tests.support import (
    centred_kinship,
    dense_maximum,
    dense_profile,
    frames,
    polygenic_trait,
    random_dosages,
)


def panel(seed=0, h2=0.5, n=60, m=150):
    rng = np.random.default_rng(seed)
    dosages = random_dosages(rng, n, m)
    return dosages, polygenic_trait(rng, dosages, h2)


def assert_equals_full_fits(scan, dosages, y, x, kinship, **options):
    baseline = mmr2.fit(y, x, kinship, **options)
    owner = options.get("individual", slice(None))
    for row, marker in zip(scan.marker_rows, scan.table.itertuples(), strict=True):
        fit = mmr2.fit(y, np.column_stack([x, dosages[owner, row]]), kinship, **options)
        assert marker.lrt == pytest.approx(2 * (fit.loglik - baseline.loglik), abs=2e-3)
        assert [marker.beta, marker.se] == pytest.approx(
            [fit.beta[-1], fit.se[-1]], abs=1e-3 * fit.se[-1], rel=1e-6
        )
        assert marker.r2_lr == pytest.approx(mmr2.r2_statistics(fit).r2_lr, abs=1e-4)
        assert marker.h2 == pytest.approx(fit.h2, abs=1e-3)


@pytest.mark.parametrize("as_given", [False, True])
@pytest.mark.parametrize(
    ("case", "flag"),
    [
        ("middle", None),
        ("noise", "h2_at_lower_bound"),
        ("genetic", "h2_at_upper_bound"),
        ("one marker", None),
    ],
)
def test_fast_scan_equals_one_full_fit_per_marker(case, flag, as_given):
    dosages, y = panel(seed=1, n=50, m=120)
    kinship = centred_kinship(dosages)
    vectors = np.linalg.eigh(kinship)[1]
    y = {
        "middle": y,
        "noise": y - 0.8 * vectors[:, -15:] @ (vectors[:, -15:].T @ y),
        "genetic": kinship @ y,
        "one marker": dosages[:, 7] + 1e-3 * y,
    }[case]
    inputs = frames(dosages, y=y)
    labelled = pd.DataFrame(kinship, inputs["geno"].index, inputs["geno"].index)
    scan = mmr2.scan(mmr2.load_study(**inputs, kinship=labelled, kinship_as_given=as_given), model="K")
    if flag:
        assert scan.baseline.flag == flag
        assert flag in set(scan.table["flag"])
    assert_equals_full_fits(scan, dosages, y, np.ones((50, 1)), kinship, kinship_as_given=as_given)


@pytest.mark.parametrize("seed", range(8))
def test_small_panels_with_flat_or_bimodal_likelihoods(seed):
    dosages, y = panel(seed, h2=0.7, n=20, m=60)
    study = mmr2.load_study(**frames(dosages, y=y), pcs=2, kinship_as_given=seed % 2 == 0)
    x = np.column_stack([np.ones(20), study.p])
    scan = mmr2.scan(study, model="P+K")
    assert_equals_full_fits(scan, dosages, y, x, study.kinship, kinship_as_given=seed % 2 == 0)


def test_without_kinship_the_test_is_least_squares():
    dosages, y = panel()
    study = mmr2.load_study(**frames(dosages, y=y))
    scan = mmr2.scan(study, model="P")
    for row, marker in zip(scan.marker_rows[:30], scan.table.itertuples(), strict=False):
        ols = sm.OLS(y, np.column_stack([np.ones(len(y)), study.p, dosages[:, row]])).fit()
        found = [marker.beta, marker.se, marker.p_value, marker.r2_lr]
        assert found == pytest.approx(
            [ols.params[-1], ols.bse[-1], ols.pvalues[-1], ols.rsquared], rel=1e-4, abs=1e-5
        )


def test_allele_flips_and_order_change_only_the_sign():
    dosages, y = panel()
    dosages[np.random.default_rng(0).random(dosages.shape) < 0.05] = np.nan
    flip = np.arange(dosages.shape[1]) % 2 == 0
    first = mmr2.scan(mmr2.load_study(**frames(dosages, y=y))).table
    inputs = frames(np.where(flip, 2 - dosages, dosages), y=y)
    inputs["geno"] = inputs["geno"].sample(frac=1, random_state=1)
    second = mmr2.scan(mmr2.load_study(**inputs))
    np.testing.assert_allclose(second.table["r2_lr"], first["r2_lr"], atol=1e-6)
    np.testing.assert_allclose(
        second.table["beta"] * np.where(flip, -1, 1)[second.marker_rows], first["beta"], atol=1e-4
    )


def test_markers_are_filtered_among_the_traits_individuals_and_counted():
    dosages, y = panel()
    y[:20] = np.nan
    dosages[:, :4] = np.arange(60)[:, None] % 3
    dosages[20:, 0] = 0
    dosages[20:, 1] = np.r_[1, np.zeros(39)]
    dosages[20:29, 2] = np.nan
    dosages[20:28, 3] = np.nan
    scan = mmr2.scan(mmr2.load_study(**frames(dosages, y=y)))
    frequency = np.nanmean(dosages[20:], axis=0) / 2
    minor = np.minimum(frequency, 1 - frequency).round(9)
    assert scan.table["marker"][0] == "m3"
    assert scan.marker_counts["too_many_missing"] == 1
    assert scan.marker_counts["monomorphic"] == (minor == 0).sum()
    assert scan.marker_counts["low_maf"] == ((minor > 0) & (minor < 0.05)).sum()
    np.testing.assert_allclose(scan.table["effect_allele_frequency"], frequency[scan.marker_rows])


def test_conditioning_flags_the_marker_and_its_copies():
    dosages, y = panel()
    dosages[:, 1] = 2 - dosages[:, 0]
    dosages[:, 2] = 1
    study = mmr2.load_study(**frames(dosages, y=y))
    scan = mmr2.scan(study, model="K", condition="m0")
    assert scan.table["flag"][:3].tolist() == ["collinear"] * 3
    assert scan.table.loc[:2, ["beta", "lrt", "p_value", "q_value"]].isna().all(axis=None)
    assert scan.thresholds.bonferroni == pytest.approx(0.05 / (len(scan.table) - 3))
    both, one = (
        mmr2.fit(y, dosages[:, columns], study.kinship) for columns in ([0, scan.marker_rows[3]], [0])
    )
    assert scan.table["lrt"][3] == pytest.approx(2 * (both.loglik - one.loglik), abs=2e-3)
    with pytest.raises(mmr2.InputError, match=r"no marker 'm0x'.*Did you mean 'm0'"):
        mmr2.scan(study, condition="m0x")


def test_thresholds_and_inflation_agree_with_statsmodels():
    dosages, y = panel()
    scan = mmr2.scan(mmr2.load_study(**frames(dosages, y=y + dosages[:, 5])), model="none")
    p = scan.table["p_value"]
    rejected, adjusted, _, bonferroni = multipletests(p, method="fdr_bh")
    np.testing.assert_allclose(scan.table["q_value"], adjusted)
    assert rejected.any() and (p <= scan.thresholds.fdr).tolist() == rejected.tolist()
    assert scan.thresholds.bonferroni == pytest.approx(bonferroni)
    assert scan.inflation == pytest.approx(stats.chi2.isf(np.median(p), 1) / stats.chi2.median(1))


def test_the_tabulated_f_tail_is_exact():
    statistic = np.r_[np.random.default_rng(0).chisquare(1, 60_000) * 4, 0, np.nan, 400]
    expected = stats.f.sf(95 * np.expm1(statistic / 100), 1, 95)
    np.testing.assert_allclose(f_tail(statistic, 100, 1, 95), expected, rtol=1e-7)


def test_traits_and_models_scanned_together_equal_those_scanned_alone():
    dosages, _ = panel()
    rng = np.random.default_rng(3)
    traits = {f"t{index}": polygenic_trait(rng, dosages, index / 13) for index in range(13)}
    traits["t4"][:5] = np.nan
    study = mmr2.load_study(**frames(dosages, **traits))
    together = mmr2.analyze(study, model=["P+K", "none", "K"], compare=False).scans
    assert [(scan.trait, scan.model) for scan in together[:2]] == [("t0", "P+K"), ("t0", "none")]
    for scan in together[::4]:
        alone = mmr2.scan(study, trait=scan.trait, model=scan.model)
        pd.testing.assert_frame_equal(scan.table, alone.table, atol=2e-4, rtol=0)


def test_traits_on_the_same_individuals_share_one_eigendecomposition(monkeypatch):
    from mmr2.lmm.spectrum import Spectrum

    dosages, y = panel()
    sizes, decompose = [], Spectrum.of
    monkeypatch.setattr(
        Spectrum, "of", lambda matrix, records: sizes.append(len(matrix)) or decompose(matrix, records)
    )
    inputs = frames(dosages, a=y, b=np.r_[np.nan, y[1:]], c=y**2)
    mmr2.analyze(mmr2.load_study(**inputs), model=["K", "P+K"])
    assert sizes == [60, 59]


@pytest.mark.parametrize("method", ["reml", "p3d"])
@pytest.mark.parametrize("coding", ["additive", "genotypic"])
@pytest.mark.parametrize("seed", [2, 3])
def test_wald_tests_equal_dense_algebra(method, coding, seed):
    dosages, y = panel(seed, h2=0.3 * seed)
    study = mmr2.load_study(**frames(dosages, y=y))
    kinship, ones = study.kinship.to_numpy(), np.ones((60, 1))
    scan = mmr2.scan(study, model="K", method=method, coding=coding)
    for row, marker in zip(scan.marker_rows[:6], scan.table.itertuples(), strict=False):
        calls = dosages[:, row]
        added = (
            calls[:, None] if coding == "additive" else pd.get_dummies(calls, drop_first=True).to_numpy(float)
        )
        x, df = np.column_stack([ones, added]), added.shape[1]
        ratio = dense_maximum(y, x if method == "reml" else ones, kinship, restricted=True)[0]
        _, beta, covariance = dense_profile(y, x, np.eye(60) + ratio * kinship)
        wald = beta[1:] @ np.linalg.solve(covariance[1:, 1:], beta[1:]) / df
        assert marker.p_value == pytest.approx(stats.f.sf(wald, df, 59 - df), rel=1e-3)
    pd.testing.assert_series_equal(
        scan.table["r2_lr"], mmr2.scan(study, model="K", coding=coding).table["r2_lr"]
    )


@pytest.mark.parametrize("coding", ["additive", "genotypic"])
def test_dropping_missing_calls_refits_null_and_baseline(coding):
    dosages, y = panel(m=80)
    dosages[np.random.default_rng(0).random(dosages.shape) < 0.02] = np.nan
    study = mmr2.load_study(**frames(dosages, y=y))
    scan = mmr2.scan(study, model="K", coding=coding, missing="drop")
    for row, marker in zip(scan.marker_rows, scan.table.itertuples(), strict=True):
        called = ~np.isnan(dosages[:, row])
        calls, kinship = dosages[called, row], study.kinship.loc[called, called]
        added = calls if coding == "additive" else pd.get_dummies(calls, drop_first=True).to_numpy(float)
        fit, baseline = mmr2.fit(y[called], added, kinship), mmr2.fit(y[called], None, kinship)
        assert marker.n == called.sum()
        assert marker.lrt == pytest.approx(2 * (fit.loglik - baseline.loglik), abs=2e-3)
        assert marker.r2_lr == pytest.approx(mmr2.r2_statistics(fit).r2_lr, abs=1e-4)
        assert marker.p_lrt == pytest.approx(stats.chi2.sf(marker.lrt, fit.rank - 1))


def test_a_class_of_one_is_flagged():
    dosages, y = panel()
    dosages[:, 0] = np.r_[1, np.arange(59) % 2 * 2]
    dosages[:, 1] = np.arange(60) % 3
    scan = mmr2.scan(mmr2.load_study(**frames(dosages, y=y)), model="none", coding="genotypic")
    assert scan.table["flag"][:2].tolist() == ["rare_class", ""]
    assert scan.table["df"][:2].tolist() == [2, 2] and "rare_class" in scan.notes[-1]


def test_genotypic_coding_refuses_fractions():
    dosages, y = panel()
    with pytest.raises(mmr2.InputError, match="whole-number calls"):
        mmr2.scan(mmr2.load_study(**frames(dosages * 0.9 + 0.1, y=y)), coding="genotypic")


def test_loco_equals_a_scan_with_the_other_chromosomes_kinship():
    dosages, y = panel()
    inputs = frames(dosages, y=y)
    inputs["map"]["chrom"] = (np.arange(150) % 3).astype(str)
    loco = mmr2.scan(mmr2.load_study(**inputs), model="K", loco=True).table
    for chrom in "012":
        others = inputs["geno"].loc[:, (inputs["map"]["chrom"] != chrom).to_numpy()]
        kinship = mmr2.load_study(pheno=inputs["pheno"], geno=others).kinship
        plain = mmr2.scan(mmr2.load_study(**inputs, kinship=kinship), model="K").table
        columns = ["marker", "beta", "lrt", "r2_lr"]
        pd.testing.assert_frame_equal(
            *(t.loc[t["chrom"] == chrom, columns] for t in (loco, plain)), atol=1e-4
        )
    with pytest.raises(mmr2.InputError, match="cannot go with --kinship"):
        mmr2.scan(mmr2.load_study(**inputs, kinship=kinship), loco=True)


def test_scan_of_weighted_records_equals_full_fits():
    dosages, genetic = panel(n=40, m=60)
    rng = np.random.default_rng(1)
    owner = np.repeat(np.arange(40), rng.integers(1, 4, 40))
    block, weights = rng.normal(size=len(owner)), rng.uniform(0.5, 2, len(owner))
    y = genetic[owner] + block + rng.normal(size=len(owner))
    inputs = frames(dosages)
    inputs["pheno"] = pd.DataFrame({"y": y, "block": block, "w": weights}, inputs["geno"].index[owner])
    study = mmr2.load_study(**inputs, covariate="block", weights="w", replicates="records", line_effect=False)
    x = np.column_stack([np.ones(len(y)), block])
    scan = mmr2.scan(study, model="K")
    assert_equals_full_fits(scan, dosages, y, x, study.kinship, individual=owner, weights=weights, null_X=x)
