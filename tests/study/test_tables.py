"""What each column of a table is."""

import numpy as np
import pandas as pd
import pytest

from mmr2 import load_study
from mmr2.errors import InputError
from mmr2.io import read_components, read_structure, read_traits

N = 24
IDS = pd.Index([f"L{k}" for k in range(N)], name="line")
RNG = np.random.default_rng(0)
WIDE = pd.DataFrame({"height": RNG.normal(50, 3, N), "days": RNG.normal(80, 3, N)}, IDS).round(2)


@pytest.fixture
def save(tmp_path):
    def save(frame, name="p.csv", **how):
        frame.to_csv(tmp_path / name, **how)
        return tmp_path / name

    return save


def long(key, value, table=WIDE, **more):
    return table.melt(var_name=key, value_name=value, ignore_index=False).assign(**more)


@pytest.mark.parametrize("names", [("trait", "value"), ("phenotype_name", "obs_val"), ("Merkmal", "Wert")])
def test_long_tables_have_a_trait_for_each_name(save, names):
    table = long(*names, unit=["cm"] * N + ["d"] * N, year=2020).sample(frac=1, random_state=0)
    study = load_study(pheno=save(table))
    assert set(study.traits) == {"height", "days"}
    pd.testing.assert_frame_equal(study.phenotypes.values.loc[IDS, list(WIDE)], WIDE, check_names=False)


@pytest.mark.parametrize("seed", range(10))
def test_long_records_keep_their_environment(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [IDS, ["e1", "e2"], ["r1", "r2"], ["a", "b", "c"]], names=["line", "Ort", "rep", "trait"]
    )
    table = (
        pd.Series(rng.normal(size=len(index)), index, name="value")
        .sample(frac=0.8, random_state=seed)
        .reset_index()
    )
    phenotypes = load_study(pheno=table, by="Ort").phenotypes
    found = phenotypes.values.assign(Ort=phenotypes.environments).reset_index(names="line")
    found = found.melt(["line", "Ort", "rep"], var_name="trait").dropna()[list(table)]
    assert sorted(map(tuple, found.values)) == sorted(map(tuple, table.values))


def test_levels_that_may_be_traits_are_named(save):
    path = save(long("k", "value", WIDE.set_axis(["u", "v"], axis=1)))
    with pytest.raises(InputError, match="--trait-column 'k'"):
        load_study(pheno=path)
    assert load_study(pheno=path, trait_column="k").traits == ("u", "v")
    assert load_study(pheno=path, by="k").traits == ("value@u", "value@v")
    with pytest.raises(InputError, match=r"'est', 'se'.*--value-column"):
        load_study(pheno=(path := save(long("trait", "est", se=0.5))))
    assert load_study(pheno=path, value_column="est").traits == ("height", "days")


def test_environments_are_not_taken_for_traits(save):
    study = load_study(pheno=save(long("site", "value", WIDE.set_axis(["north", "south"], axis=1))))
    assert study.traits == ("value",)
    assert not any(note.is_warning for note in study.notes)


def test_text_in_a_long_table_spoils_only_its_trait(save):
    table = long("trait", "value").astype({"value": object})
    table.iloc[N + 1, 1] = "dead"
    read = read_traits(save(table))
    assert list(read.problems) == ["days"]
    assert f"line {N + 3}" in read.problems["days"]
    np.testing.assert_array_equal(read.data["height"], WIDE["height"])


def test_design_columns_are_traits_only_when_named(save):
    count = np.arange(N)
    study = load_study(
        pheno=save(
            WIDE.assign(
                Year=2020 + count % 2,
                row=count % 4,
                blockNumber=count // 8,
                lfd=count + 1,
                row_length=count % 5,
            )
        )
    )
    assert study.traits == ("height", "days", "row_length")
    np.testing.assert_array_equal(study.trait_data("row").y, count % 4)


@pytest.mark.parametrize(("one", "zero"), [("yes", "no"), ("Affected", "healthy"), ("white", "red")])
def test_two_words_are_a_trait_when_named(one, zero):
    study = load_study(pheno=WIDE.assign(mark=[one, zero, zero.upper(), None] * 6))
    assert study.traits == ("height", "days")
    assert study.trait_data("mark").y.tolist() == [1, 0, 0] * 6
    assert f"{one!r} was read as 1" in study.trait_data("mark").notes[0]


def test_a_fault_in_an_unused_column_stops_nothing(save):
    twice = save(WIDE.assign(a=WIDE["days"], b=1.5).set_axis(["height", "days", "x", "x"], axis=1))
    soil = save(WIDE.rename(columns={"height": "ph"}).assign(days=1.5, wet=["?!", *range(1, N)]), "c.csv")
    study = load_study(pheno=twice, covariates=soil, covariate="ph")
    np.testing.assert_array_equal(study.trait_data("height").y, WIDE["height"])
    with pytest.raises(InputError, match="columns 4 and 5 are both named 'x'"):
        study.trait_data("x")
    for name, message in (("x", "both named"), ("days", "different values")):
        with pytest.raises(InputError, match=message):
            load_study(pheno=twice, covariates=soil, factor=name)


def test_components_and_groups_are_taken_from_among_other_columns(save):
    pcs = pd.DataFrame(RNG.normal(size=(N, 3)), IDS, ["C1", "C2", "C3"])
    others = {"SOL": 0, "lat": WIDE["height"], "age": ["old", *range(1, N)]}
    np.testing.assert_allclose(read_components(save(pcs.assign(**others).iloc[:, ::-1])).data, pcs)
    q = pd.DataFrame(RNG.dirichlet([1, 1], N), IDS, ["a", "b"])
    np.testing.assert_allclose(read_structure(save(q.assign(**others))).data, q)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%Y%m%d", None])
def test_dates_are_days(save, form):
    days = np.arange(N) * 5
    dates = pd.Timestamp("2021-11-20") + pd.to_timedelta(days, "D")
    table = WIDE.assign(born=dates.strftime(form) if form else dates)
    study = load_study(pheno=save(table) if form else table, covariate="born")
    np.testing.assert_array_equal(study.phenotypes.covariates["born"], days)
    as_factor = load_study(pheno=table, factor="born")
    assert any(note.is_warning and "24 levels for 24 records" in note for note in as_factor.notes)


def test_a_date_that_reads_two_ways_is_refused():
    with pytest.raises(InputError, match="day or the month first"):
        load_study(pheno=WIDE.assign(sown=["01/02/2021", "03/04/2021"] * 12), covariate="sown")


def test_zero_is_missing_in_plink_s_case_status_only(save):
    status = pd.DataFrame({"FID": "f", "IID": IDS, "ill": [0, 1, 2] * 8, "score": [0, 1, 2, 3] * 6})
    assert read_traits(save(status, index=False)).data.count().tolist() == [16, 24]
    assert read_traits(status.drop(columns="FID").rename(columns={"IID": "id"})).data.count().tolist() == [
        24,
        24,
    ]


def test_a_missing_code_can_be_for_one_input(save):
    calls = np.where(RNG.random((N, 40)) < 0.05, 9, RNG.integers(0, 3, (N, 40)))
    inputs = {
        "pheno": save(WIDE.assign(rust=[9, 3, 5] * 8)),
        "geno": pd.DataFrame(calls, IDS).add_prefix("m"),
    }
    for scoped in ("geno=9", {"geno": [9]}):
        study = load_study(**inputs, na_values=scoped)
        assert study.phenotypes.values["rust"].count() == N
        np.testing.assert_array_equal(np.isnan(study.genotypes.dosages.read(0, 40).T), calls == 9)
    notes = load_study(**inputs, na_values="9").notes
    assert any(note.is_warning and "8 in 'rust'" in note for note in notes)
    notes = load_study(**inputs, na_values={"geno": 9, "pheno": 9}).notes
    assert any(not note.is_warning and "8 in 'rust'" in note for note in notes)
