"""Marker effects give gebv again through ``mmr2 score``; and the command's files."""

import json

import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.scores import compute_scores
from tests.support import run, write_plink


def read(path):
    return pd.read_csv(path, sep="\t")


def spread_about_gebv(scores, predictions, model="K"):
    gebv = predictions.query("model == @model").set_index("id")["gebv"]
    assert gebv.std() > 0.01
    return np.ptp(scores - gebv[scores.index])


@pytest.mark.parametrize("kind", ["plink", "numeric", "repeated names"])
def test_the_round_trip_through_the_commands(panel, tmp_path, kind):
    dosages = panel["geno"].mask(np.random.default_rng(0).random((80, 150)) < 0.03)
    dosages.iloc[:, 0], dosages.iloc[:40, 1] = np.eye(80)[5], np.nan  # both fail the filters
    geno = tmp_path / "geno.csv"
    dosages.astype(float).to_csv(geno)
    if kind != "numeric":
        geno = write_plink(tmp_path / "geno", np.array(dosages, order="C"), np.full(80, -9))
    if kind == "repeated names":
        bim = geno.with_suffix(".bim")
        bim.write_text(bim.read_text().replace("m7\t", "m1\t").replace("m8\t", ".\t").replace("m9\t", ".\t"))
    panel["pheno"].dropna().to_csv(pheno := tmp_path / "traits.csv")
    out = tmp_path / "out"
    done = run("predict", "--pheno", pheno, "--geno", geno, "--folds", 0, "--no-report", "--out", out)
    assert done.exit_code == 0 and str(out / "marker_effects" / "y.K.tsv") in done.stdout
    panel["pheno"].fillna(10).to_csv(pheno)
    for model in ["P+K" if kind == "numeric" else "K"]:
        weights = out / "marker_effects" / f"y.{model}.tsv"
        arguments = "--geno", geno, "--marker-weights", weights, "--pheno", pheno, "--outcome", "y"
        assert run("score", *arguments, "--no-report", "--out", tmp_path / model).exit_code == 0
        scores = read(tmp_path / model / "individual_scores.tsv").set_index("id").squeeze()
        assert len(scores) == 80 and not {"m0", "m1"} & set(read(weights)["marker"])
        assert spread_about_gebv(scores, read(out / "predictions.tsv"), model) < 1e-7


@pytest.mark.parametrize("method", ["vanraden", "standardised"])
@pytest.mark.parametrize("single_step", [False, True])
def test_effects_of_each_linear_kinship(panel, pedigree, method, single_step):
    more = {"pedigree": pedigree, "single_step": True, "geno": panel["geno"][25:]} if single_step else {}
    result = mmr2.predict(mmr2.load_study(**panel | more, kinship_method=method), folds=0)
    scores = compute_scores((panel | more)["geno"], result.marker_effects["y", "K"]).table.squeeze()
    assert spread_about_gebv(scores, result.predictions) < 1e-8


def test_with_several_kinships_the_effects_give_the_additive_part(panel):
    ids = panel["pheno"].index
    family = pd.DataFrame(np.equal.outer(np.arange(80) % 8, np.arange(80) % 8).astype(float), ids, ids)
    pheno = panel["pheno"].add(np.arange(80) % 8 / 2, axis=0)
    study = mmr2.load_study(**panel | {"pheno": pheno}, kinship={"family": family}, kinship_term="additive")
    result = mmr2.predict(study, folds=0)
    scores = compute_scores(panel["geno"], result.marker_effects["y", "K"]).table.squeeze()
    rest = result.predictions.query("model == 'K'").set_index("id")["gebv"] - scores
    assert rest.groupby(np.arange(80) % 8).std().max() < 1e-8 and rest.std() > 0.5 and scores.std() > 0.1
    assert any("additive part of gebv alone" in note for note in result.notes)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"kinship_method": "ibs"}, "not ibs"),
        ({"zero_negatives": True}, "--zero-negatives"),
        ({"kinship_method": "standardised"}, "missing calls"),
    ],
)
def test_there_are_no_effects_where_gebv_is_not_linear(panel, options, reason):
    panel["geno"].iloc[0, 0] = np.nan
    result = mmr2.predict(mmr2.load_study(**panel, **options), folds=0)
    assert not result.marker_effects
    assert any("no marker effects" in note and reason in note for note in result.notes)


def test_markers_that_score_cannot_tell_apart_get_a_warning(panel, tmp_path):
    bed = write_plink(tmp_path / "geno", np.array(panel["geno"], order="C"), np.full(80, -9))
    lines = bed.with_suffix(".bim").read_text().splitlines(keepends=True)
    bed.with_suffix(".bim").write_text("".join([lines[1], *lines[1:]]))
    result = mmr2.predict(mmr2.load_study(pheno=panel["pheno"], geno=bed), folds=0)
    assert any("cannot tell 2 markers" in note and note.is_warning for note in result.notes)


def test_the_files_and_the_page(panel, groups, tmp_path):
    pheno = panel["pheno"].rename(columns={"y": "<b>$y_$/1"}).assign(flat=1.0)
    result = mmr2.predict(mmr2.load_study(**panel | {"pheno": pheno}), folds=groups)
    out = mmr2.write_results(result, tmp_path)
    assert list(read(out / "predictions.tsv")) == [
        *("trait", "model", "id", "observed", "gebv", "pev", "reliability", "predicted", "fold"),
        "predicted_out_of_fold",
    ]
    page, best = (
        (out / "report.html").read_text(),
        result.predictions.query("model == 'K'").nlargest(2, "gebv"),
    )
    assert "<b>$" not in page and "flat failed" in page and "Structure alone" in page
    assert 0 < page.index(f">{best['id'].iloc[0]}<") < page.index(f">{best['id'].iloc[1]}<")
    assert "folds" in json.loads((out / "run.json").read_text())["inputs"]
    assert len(list(out.glob("marker_effects/*.tsv"))) == 2
    with pytest.raises(mmr2.InputError, match="--overwrite"):
        mmr2.write_results(result, tmp_path)
