"""Models of gene action, against full fits of markers recoded by hand."""

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.scanning.coding import codes_of, contrast
from tests.support import centred_kinship, frames, polygenic_trait

BY_HAND = {
    (2, "dominant"): {"0 vs 1-2": [0, 1, 1]},
    (2, "recessive"): {"0-1 vs 2": [0, 0, 1]},
    (2, "overdominant"): {"0 and 2 vs 1": [0, 1, 0]},
    (2, "simplex-dominant"): {"0 vs 1-2": [0, 1, 1], "0-1 vs 2": [0, 0, 1]},
    (4, "overdominant"): {"0 and 4 vs 1-3": [0, 1, 1, 1, 0]},
    (4, "simplex-dominant"): {"0 vs 1-4": [0, 1, 1, 1, 1], "0-3 vs 4": [0, 0, 0, 0, 1]},
    (4, "duplex-dominant"): {"0-1 vs 2-4": [0, 0, 1, 1, 1], "0-2 vs 3-4": [0, 0, 0, 1, 1]},
    (4, "diploidised"): {"0 vs 1-3 vs 4": [0, 1, 1, 1, 2]},
}


def panel(ploidy, n=70, m=21, seed=3):
    rng = np.random.default_rng(seed)
    dosages = rng.binomial(ploidy, rng.uniform(0.15, 0.85, m), (n, m)).astype(float)
    return dosages, polygenic_trait(rng, 2 * dosages / ploidy)


def study_of(dosages, y, ploidy=2, **options):
    inputs = frames(dosages, y=y)
    ids = inputs["geno"].index
    kinship = pd.DataFrame(centred_kinship(2 * dosages / ploidy), ids, ids)
    return mmr2.load_study(**inputs, kinship=kinship, ploidy=ploidy, **options), kinship.to_numpy()


@pytest.mark.parametrize(("ploidy", "coding"), BY_HAND)
def test_each_row_is_the_full_fit_of_the_recoded_marker(ploidy, coding):
    dosages, y = panel(ploidy)
    study, kinship = study_of(dosages, y, ploidy)
    scan, ones = mmr2.scan(study, model="K", coding=coding), np.ones((len(y), 1))
    expected = {
        (row, name): column
        for row in range(dosages.shape[1])
        for name, code in BY_HAND[ploidy, coding].items()
        if len(y) - np.bincount(column := np.array(code)[dosages[:, row].astype(int)]).max() >= 5
    }
    assert list(zip(scan.marker_rows, scan.table["contrast"], strict=True)) == list(expected)
    baseline = mmr2.fit(y, ones, kinship)
    for column, found in zip(expected.values(), scan.table.itertuples(), strict=True):
        fit = mmr2.fit(y, np.column_stack([ones, column]), kinship)
        assert [found.lrt, found.beta] == pytest.approx(
            [2 * (fit.loglik - baseline.loglik), fit.beta[-1]], abs=2e-3
        )
    frequencies = dosages.mean(axis=0)[scan.marker_rows] / ploidy
    assert scan.table["effect_allele_frequency"].to_numpy() == pytest.approx(frequencies)
    assert scan.thresholds.bonferroni == pytest.approx(0.05 / len(expected))
    assert scan.marker_counts["total"] == dosages.shape[1]
    assert scan.marker_counts["passed"] == scan.table["marker"].nunique()


def test_both_directions_do_not_depend_on_which_allele_is_counted():
    dosages, y = panel(4)
    p_values = [
        mmr2.scan(study_of(each, y, 4)[0], model="K", coding="duplex-dominant").table["p_value"]
        for each in (dosages, 4 - dosages)
    ]
    assert np.sort(p_values[0]) == pytest.approx(np.sort(p_values[1]), rel=1e-3)


def test_diploidised_classes_are_the_genotypic_test_of_a_diploid():
    dosages, y = panel(4, n=150)
    study, _ = study_of(dosages, y, 4, maf=0)
    table = mmr2.scan(study, model="none", coding="diploidised-genotypic").table.set_index("marker")
    diploid, _ = study_of((dosages > 0) + 1.0 * (dosages == 4), y, maf=0)
    expected = mmr2.scan(diploid, model="none", coding="genotypic").table.set_index("marker")
    assert set(table["df"]) == {1, 2}
    assert table["p_value"].to_numpy() == pytest.approx(expected["p_value"][table.index], rel=1e-4)


def test_inbred_lines_count_one_test_for_each_marker():
    dosages, y = panel(1)
    study, _ = study_of(2 * dosages, y)
    scan, additive = (mmr2.scan(study, model="K", coding=each) for each in ("simplex-dominant", "additive"))
    assert scan.table["p_value"].to_numpy() == pytest.approx(additive.table["p_value"], rel=1e-3)
    with pytest.raises(mmr2.InputError, match="outside its largest class"):
        mmr2.scan(study, model="K", coding="overdominant")


@pytest.mark.parametrize(
    "options",
    [{}, {"loco": True}, {"missing": "drop"}, {"permutations": 40}, {"threshold": "effective"}],
    ids=str,
)
def test_a_recessive_locus_is_found_with_the_other_options(options):
    dosages, y = panel(2, n=120, m=61)
    y = y + 3 * y.std() * (dosages[:, 40] == 2)
    dosages[:3, 40] = np.nan
    inputs = frames(dosages, y=y)
    study = mmr2.load_study(**inputs)
    scan = mmr2.scan(study, model="K", coding="simplex-dominant", **options)
    assert list(scan.hits.iloc[0][["marker", "contrast"]]) == ["m40", "0-1 vs 2"]
    assert scan.marker_counts["total"] == 61


def test_what_cannot_be_recoded_is_refused():
    dosages, y = panel(2)
    study, _ = study_of(dosages, y)
    with pytest.raises(mmr2.InputError, match="duplex-dominant needs a ploidy of 4"):
        mmr2.scan(study, coding="duplex-dominant")
    with pytest.raises(mmr2.InputError, match="dominant needs whole-number calls"):
        mmr2.scan(study_of(0.95 * dosages, y)[0], coding="dominant")


def test_contrasts_of_a_hexaploid():
    assert [contrast(code) for code in codes_of("duplex-dominant", 6)] == ["0-1 vs 2-6", "0-4 vs 5-6"]


SHAPES = {
    "normal": lambda y: y,
    "log-normal": np.exp,
    "two-valued": lambda y: (y > np.quantile(y, 0.8, axis=0)).astype(float),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("coding", ["simplex-dominant", "duplex-dominant", "overdominant", "diploidised"])
def test_false_hits_on_potato(shared, coding, shape):
    """Polygenic traits with h² = 0.5 and no marker effect."""
    geno, rng, count = shared / "data" / "potato" / "TableS1.csv.gz", np.random.default_rng(5), 300
    kinship = mmr2.estimate_kinship(geno).kinship
    root = np.linalg.cholesky(kinship / np.diag(kinship).mean() + np.eye(len(kinship)))
    values = SHAPES[shape](root @ rng.normal(size=(len(root), count)) / np.sqrt(2))
    study = mmr2.load_study(pheno=pd.DataFrame(values, kinship.index).add_prefix("t"), geno=geno)
    scans = mmr2.analyze(study, model="P+K", compare=False, coding=coding).scans
    rate = np.mean([len(scan.hits) > 0 for scan in scans])
    print(f"{coding}, {shape}: {rate:.3f} of {len(scans)} traits have a hit")
    assert rate <= 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / count)
