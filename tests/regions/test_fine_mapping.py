import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import mmr2
from mmr2.regions import fine_mapping
from mmr2.regions.susie import susie
from tests.support import dense_maximum


def fine_mapped(inputs, loading=None, **options):
    study = mmr2.load_study(**inputs | (loading or {}))
    return mmr2.analyze(study, **{"trait": "y", "model": "K"} | options, compare=False, fine_map=True).regions


def best_markers(regions):
    return set(regions.credible_sets.sort_values("pip").groupby("set")["marker"].last())


def test_without_kinship_it_equals_susier(shared):
    mouse = shared / "data" / "mouse"
    files = {"pheno": "chr17_trait.tsv", "geno": "chr17_markers.tsv.gz", "map": "chr17_map.tsv"}
    regions = fine_mapped({role: mouse / name for role, name in files.items()}, trait="cd8", model="none")
    pips = pd.read_csv(shared / "reference/susie_mouse_pip.tsv", sep="\t")
    assert list(regions.pips["marker"]) == list(pips["marker"])
    np.testing.assert_allclose(regions.pips["pip"], pips["pip_estimated_prior"], atol=1e-3)
    sets = pd.read_csv(shared / "reference/susie_mouse_sets.tsv", sep="\t").query("fit == 'estimated_prior'")
    expected = {
        frozenset(row.markers.split(",")): (row.coverage, row.min_abs_corr) for row in sets.itertuples()
    }
    found = {frozenset(rows["marker"]): rows.iloc[0] for _, rows in regions.credible_sets.groupby("set")}
    assert found.keys() == expected.keys()
    for markers, row in found.items():
        assert (row["coverage"], row["purity"]) == pytest.approx(expected[markers], abs=1e-3)


@pytest.mark.parametrize("records", [1, 2])
def test_with_kinship_it_equals_susie_on_densely_decorrelated_data(inputs, records):
    rng, geno = np.random.default_rng(0), inputs["geno"].iloc[:70]
    y = pd.concat([2 * geno["m50"] + geno.iloc[:, 200:] @ rng.normal(0, 0.03, 400)] * records)
    pheno = pd.DataFrame({"y": y + rng.normal(0, 0.6, len(y)), "c": rng.normal(size=len(y))})
    loading = {"pheno": pheno, "geno": geno, "covariate": "c"}
    regions = fine_mapped(inputs, loading | {"replicates": "records", "line_effect": False}, method="reml")
    kinship = regions.study.kinship.loc[y.index, y.index].to_numpy()
    x = np.column_stack([np.ones(len(y)), pheno["c"]])
    ratio, _ = dense_maximum(pheno["y"].to_numpy(), x, kinship, restricted=True)
    root = np.linalg.inv(np.linalg.cholesky(np.eye(len(y)) + ratio * kinship))
    contrasts = linalg.null_space((root @ x).T).T @ root
    markers = (contrasts @ geno.loc[y.index, regions.pips["marker"]].to_numpy()).T[:200]
    fit = susie(
        markers / np.linalg.norm(markers, axis=1)[:, None], contrasts @ pheno["y"].to_numpy(), len(y) - 1
    )
    assert ratio > 0.1
    np.testing.assert_allclose(regions.pips["pip"][:200], fit.pip, atol=1e-3)


def test_each_set_goes_with_its_locus(analysis):
    sets = analysis.regions.credible_sets.merge(analysis.explanation.loci, on=["trait", "model", "locus"])
    assert (sets["chrom_x"] == sets["chrom_y"]).all()
    causal = sets.query("marker_x in ('m50', 'm450')")
    assert len(causal) == len(sets.groupby(["model", "set"])) == 4
    assert all(row.marker_x in row.members.split(",") for row in causal.itertuples())


def test_identical_markers_share_a_set_and_its_probability(inputs):
    twins = [f"m{number}" for number in range(30, 60)]
    regions = fine_mapped(
        inputs, {"geno": inputs["geno"].assign(**dict.fromkeys(twins, inputs["geno"]["m50"]))}
    )
    found = regions.credible_sets.query("chrom == '1'")
    assert sorted(found["marker"]) == twins
    np.testing.assert_allclose(found["pip"], 1 / 30, atol=2e-3)


def test_a_held_marker_is_not_mapped_again(inputs):
    regions = fine_mapped(inputs, condition=["m50", "m460"])
    assert best_markers(regions) == {"m450"}
    assert "m460" not in set(regions.pips["marker"])


@pytest.mark.parametrize(
    ("loading", "options"),
    [
        ({}, {"loco": True}),
        ({}, {"coding": "genotypic", "missing": "drop"}),
        ({}, {"keep_p": 1e-3}),
        ({"kinship_term": ["additive", "dominance"]}, {"model": "P+K"}),
        ({"kinship_term": ["additive", "dominance"]}, {"method": "ml", "condition": "m300"}),
    ],
)
def test_other_options(inputs, loading, options):
    assert best_markers(fine_mapped(inputs, loading, **options)) == {"m50", "m450"}


@pytest.mark.parametrize("change", [lambda y: np.exp(2 * y), lambda y: (y > 0.3) * 1.0])
def test_traits_that_are_not_normal(inputs, change):
    sets = fine_mapped(inputs, {"pheno": change(inputs["pheno"])}).credible_sets
    assert "m50" in set(sets["marker"])
    assert sets.groupby("set")["marker"].agg(lambda names: names.isin(["m50", "m450"]).any()).all()


def test_a_marker_that_explains_everything(inputs):
    regions = fine_mapped(inputs, {"pheno": inputs["geno"]["m50"].to_frame("y")}, model="none", method="ml")
    assert best_markers(regions) == {"m50"}


def test_a_crowded_window_keeps_its_strongest_markers(inputs, monkeypatch):
    monkeypatch.setattr(fine_mapping, "_MOST_MARKERS", 50)
    regions = fine_mapped(inputs)
    assert (len(regions.pips), best_markers(regions)) == (100, {"m50", "m450"})
    assert any("only the 50 markers" in note for note in regions.notes)
