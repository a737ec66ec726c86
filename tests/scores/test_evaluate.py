import numpy as np
import pandas as pd
import pytest
from statsmodels.formula import api as smf

from mmr2 import InputError
from mmr2.scores import evaluate


def test_pairs_come_in_the_order_given_first_minus_second(cohort):
    result = evaluate(cohort, outcome="y", score=["C", "A", "B"])
    r2 = cohort[["A", "B", "C"]].corrwith(cohort["y"]) ** 2
    pairs = result.differences
    assert list(pairs["first"] + pairs["second"]) == ["CA", "CB", "AB"]
    np.testing.assert_allclose(pairs["difference"], r2[pairs["first"]].to_numpy() - r2[pairs["second"]])
    assert "--bootstrap" in " ".join(result.notes)


def test_a_nested_pair_is_the_same_either_way_round(cohort):
    one, other = (
        evaluate(cohort, outcome="y", score=names).differences.iloc[0]
        for names in (["A", "A+B"], ["A+B", "A"])
    )
    assert (one.lower, one.upper, one.p_value) == pytest.approx((-other.upper, -other.lower, other.p_value))
    cohort["total"] = cohort["A"] + cohort["B"]
    assert evaluate(cohort, outcome="y", score=["total", "A+B"]).differences["comparison"][0] == "nested"


def test_covariates_match_least_squares(cohort):
    null, full = (smf.ols(f"y ~ age + site{more}", cohort).fit() for more in ("", " + A + B"))
    options = {"outcome": "y", "score": "A+B", "covariates": "age,site"}
    row = evaluate(cohort, **options).scores.iloc[0]
    assert (row.r2_null, row.r2_full, row.r2) == pytest.approx(
        (null.rsquared, full.rsquared, full.rsquared - null.rsquared)
    )
    assert np.log(row.p_lrt) == pytest.approx(np.log(full.compare_lr_test(null)[1]))
    exact = evaluate(cohort, bootstrap=50, **options).scores["p_value"][0]
    assert np.log(exact) == pytest.approx(np.log(full.compare_f_test(null)[1]))


def test_units_change_nothing(cohort):
    scaled = cohort.assign(A=cohort["A"] * 1e-12, B=cohort["B"] + 1e6, y=cohort["y"] * 1e200)
    results = [evaluate(data, outcome="y", score=["A", "B"]).differences for data in (cohort, scaled)]
    pd.testing.assert_frame_equal(*results)


def test_the_scores_not_worse_than_the_best(cohort):
    cohort["near"] = cohort["A"] + 0.1 * cohort["C"]
    table = evaluate(cohort, outcome="y", score=["C", "A", "near"]).against_best
    assert table["not_worse"].tolist() == [False, True, True]
    assert table["difference"].max() == 0


def test_constant_identical_and_reversed_scores(cohort):
    cohort = cohort.assign(flat=0.1, twin=3 * cohort["A"] + 1, minus=-cohort["B"])
    result = evaluate(cohort, outcome="y", score=["A", "twin", "flat", "minus", "A+twin"])
    assert result.scores["flag"].tolist() == ["", "", "constant", "negative", "redundant"]
    assert result.scores["r2"].isna().tolist() == [False, False, True, False, False]
    assert result.differences.loc[0, ["difference", "p_value", "comparison"]].tolist() == [0, 1, "identical"]
    assert all(text in " ".join(result.notes) for text in ("'flat' is constant", "'A' and 'twin'"))


def test_missing_values_drop_an_individual_from_every_score(cohort):
    cohort.loc["P3", "A"] = cohort.loc["P5", "y"] = cohort.loc["P7", "C"] = np.nan
    result = evaluate(cohort, outcome="y", score=["A", "B"])
    out = result.samples[~result.samples["included"]]
    assert dict(zip(out["id"], out["reason"], strict=True)) == {"P3": "missing A", "P5": "missing y"}
    complete = evaluate(cohort.drop(["P3", "P5"]), outcome="y", score=["A", "B"])
    pd.testing.assert_frame_equal(result.scores, complete.scores)


def test_tables_are_joined_by_id_not_by_order(cohort):
    pheno = cohort[["y"]].iloc[:2:-1].rename({"P9": "p-9"})
    result = evaluate(cohort[["A", "B"]], pheno=pheno, covariates=cohort[["age", "site"]].sample(frac=1))
    kept = cohort.drop(["P0", "P1", "P2", "P9"])
    together = evaluate(kept, outcome="y", score=["A", "B"], covariates=["age", "site"])
    pd.testing.assert_frame_equal(result.scores, together.scores)
    assert result.samples.set_index("id").loc["P0", "reason"] == "not in pheno"
    assert "'P9' and 'p-9'" in " ".join(result.notes)


def test_headerless_columns_are_numbered_as_in_the_file(cohort, tmp_path):
    cohort[["ill", "A", "B"]].to_csv(tmp_path / "ids.txt", sep=" ", header=False)
    cohort[["ill", "A", "B"]].to_csv(tmp_path / "bare.txt", sep=" ", header=False, index=False)
    expected = evaluate(cohort, outcome="ill", score=["A", "B"]).scores["r2"]
    for name, outcome, scores in (("ids.txt", 2, ["3", "4"]), ("bare.txt", 1, ["2", "3"])):
        result = evaluate(tmp_path / name, outcome=outcome).scores
        assert result["score"].tolist() == scores
        np.testing.assert_allclose(result["r2"], expected)


def test_a_first_column_of_words_is_not_taken_for_ids(cohort, tmp_path):
    cohort["ill"] = cohort["ill"].map({0: "control", 1: "case"})
    cohort[["ill", "A"]].to_csv(tmp_path / "t.txt", sep="\t", header=False, index=False)
    result = evaluate(tmp_path / "t.txt", outcome=1)
    assert (result.case, len(result.samples), result.samples["id"].nunique()) == ("case", 400, 400)


def test_plinks_zero_for_missing_is_pointed_out(cohort):
    cohort["ill"] += 1
    cohort.loc["P0", "ill"] = 0
    assert "--case 2 --control 1" in " ".join(evaluate(cohort, outcome="ill", score="A").notes)
    assert evaluate(cohort, outcome="ill", score="A", case=2, control=1).scores["n"][0] == 399


def test_groups_are_analysed_apart(cohort):
    result = evaluate(cohort, outcome="y", score=["A", "B"], by="site")
    north = evaluate(cohort[cohort["site"] == "n"], outcome="y", score=["A", "B"]).scores
    np.testing.assert_allclose(result.scores.query("group == 'n'")["se"], north["se"])
    assert len(result.group_differences) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prevalence": 1.5}, "--prevalence is 1.5"),
        ({"prevalence": 0.1}, "takes no --prevalence"),
        ({"score": "flat"}, "is constant"),
        ({"score": "a+B"}, "no column 'a'"),
        ({"score": "site"}, "holds text"),
        ({"score": "y"}, "is the outcome"),
        ({"score": ["A", "A"]}, "more than once"),
        ({"score": "empty"}, "400 missing empty"),
        ({"outcome": None}, "--outcome"),
        ({"outcome": "flat"}, "only the value"),
        ({"covariates": "covars.txt"}, "neither a file nor"),
        ({"factor": "age"}, "400 levels"),
        ({"expected_share": 0.1}, "two or more"),
        ({"score": ["A", "B"], "expected_share": [0.5, 0.8]}, "sum to 1"),
        ({"bootstrap": 5}, "at least 39"),
        ({"geno": "panel.vcf"}, "--marker-weights"),
        ({"pheno": pd.DataFrame({"id": ["x", "z"], "t": [1.5, 2]})}, "No IDs in common"),
        ({"pheno": pd.DataFrame({"id": ["P1", "P1"], "t": [1.5, 2]})}, "repeats the IDs"),
    ],
)
def test_bad_input_is_explained(cohort, options, message):
    with pytest.raises(InputError, match=message):
        evaluate(cohort.assign(flat=2.0, empty=np.nan), **{"outcome": "y", "score": "A"} | options)
