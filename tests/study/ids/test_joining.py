import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mmr2
from mmr2.cli import main
from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.genotypes import samples
from mmr2.scores import evaluate
from mmr2.study.fingerprint import fingerprint
from tests.support import run, write_plink

N = 30
RNG = np.random.default_rng(0)
CALLS, Y, ORDER = RNG.integers(0, 3, (N, 50)), RNG.normal(size=N).round(4), RNG.permutation(N)
NUMBERS, NAMES = np.arange(1, N + 1), np.array([f"L{k:02}" for k in range(N)])


def geno(ids, calls=CALLS):
    return pd.DataFrame(calls, pd.Index(ids, name="taxa")).add_prefix("m")


def assert_joined(study, count=N, trait="y"):
    """Each individual's trait is the one that was made for its calls."""
    calls = study.genotypes.dosages.read(0, 50, study.genotypes.samples.get_indexer(study.individuals)).T
    rows = [np.flatnonzero((row == CALLS).all(axis=1))[0] for row in calls]
    assert len(rows) == count
    np.testing.assert_array_equal(study.phenotypes.values[trait], Y[rows])


def warnings(study):
    return [note for note in study.notes if note.is_warning]


@pytest.fixture
def save(tmp_path):
    def save(columns, name="p.csv", **how):
        pd.DataFrame(columns).to_csv(tmp_path / name, **{"index": False} | how)
        return tmp_path / name

    return save


@pytest.mark.parametrize("decoy", ["", "plot_id", "No.", "obs"])
@pytest.mark.parametrize("name", ["genotype", "id", "ear tag"])
def test_serial_numbers_give_way_to_named_ids(save, decoy, name):
    study = mmr2.load_study(
        pheno=save({decoy: NUMBERS, "y": Y[ORDER], name: NUMBERS[ORDER]}), geno=geno(NUMBERS)
    )
    assert_joined(study)
    assert study.traits == ("y",)
    assert any(f"by column {name!r} (30 of 30 IDs matched)" in note for note in study.notes)
    assert not warnings(study)


def test_two_columns_that_match_are_both_named_and_each_file_can_be_told(save):
    pheno = save({"id": NUMBERS, "line": NUMBERS[ORDER], "y": Y[ORDER]})
    soil = save({"line": NUMBERS, "id": NUMBERS[ORDER], "soil": Y[ORDER] * 2}, "c.csv")
    with pytest.raises(InputError, match=r"--id-column pheno=id or --id-column pheno=line"):
        mmr2.load_study(pheno=pheno, geno=geno(NUMBERS))
    study = mmr2.load_study(
        pheno=pheno, covariates=soil, geno=geno(NUMBERS), id_column=["pheno=line", "covariates=id"]
    )
    assert_joined(study)
    np.testing.assert_allclose(study.phenotypes.covariates["soil"], 2 * Y)
    with pytest.raises(InputError, match="Did you mean 'line'"):
        mmr2.load_study(pheno=pheno, geno=geno(NUMBERS), id_column="pheno=lime")


def test_a_column_that_matches_replaces_one_that_does_not(save):
    study = mmr2.load_study(
        pheno=save({"name": [f"v{k}" for k in ORDER], "y": Y[ORDER], "tube": NAMES[ORDER]}), geno=geno(NAMES)
    )
    assert_joined(study)
    assert any("column 'name' matches no ID" in note for note in study.notes)


@pytest.mark.parametrize("name", ["", "plot", "days"])
def test_numbers_that_match_by_chance_replace_nothing(save, name):
    with pytest.raises(InputError, match="No IDs in common"):
        mmr2.load_study(pheno=save({name: NUMBERS, "line": NAMES, "y": Y}), geno=geno(NUMBERS))


def test_whole_number_traits_are_no_rivals(save):
    table = {"Linie": NUMBERS, "y": Y, "Note": ORDER % 9 + 1, "height": NUMBERS[ORDER], "rep": ORDER % 3 + 1}
    study = mmr2.load_study(pheno=save(table), geno=geno(NUMBERS))
    assert_joined(study)
    assert study.traits == ("y", "Note", "height")


@pytest.mark.parametrize("name", ["RIL", "Kuh"])
def test_what_filtering_leaves_of_an_index_is_not_ids(name):
    frame = pd.DataFrame({name: NUMBERS, "y": np.where(NUMBERS == 5, np.nan, Y)}).dropna()
    assert_joined(mmr2.load_study(pheno=frame, geno=geno(NUMBERS)), N - 1)
    with pytest.raises(InputError, match="counts the rows from 0"):
        mmr2.load_study(pheno=frame["y"], geno=geno(NUMBERS))
    assert "row numbers" in warnings(mmr2.load_study(pheno=frame["y"].drop(0), geno=geno(NUMBERS)))[0]


def test_a_genotype_frame_offers_its_columns_too():
    table = geno(NUMBERS).iloc[ORDER].reset_index(names="Kuh").drop(3)
    assert_joined(mmr2.load_study(pheno=pd.DataFrame({"id": NUMBERS, "y": Y}), geno=table), N - 1)


def test_masked_cells_are_missing():
    study = mmr2.load_study(
        pheno=np.ma.masked_less(Y, 0), geno=np.ma.masked_equal(CALLS, 1), max_missing_individual=1
    )
    np.testing.assert_array_equal(study.phenotypes.values["trait1"], np.where(Y < 0, np.nan, Y))
    np.testing.assert_array_equal(study.genotypes.dosages.read(0, 50).T, np.where(CALLS == 1, np.nan, CALLS))


@pytest.mark.parametrize("spelling", ["{}.0", "{}\u00a0", "\u200b{}"])
def test_unseen_changes_to_ids(save, spelling):
    ids = [spelling.format(k) if k % 2 else k for k in NUMBERS]
    assert_joined(mmr2.load_study(pheno=save({"y": Y, "id": ids}), geno=geno(NUMBERS)))


def test_plink_ids_join_as_a_pair(tmp_path, save):
    write_plink(tmp_path / "a", CALLS, Y)
    families, members = NUMBERS, np.r_[2, NUMBERS[1:]]
    save({"f": families, "i": members, "p": 0, "m": 0, "s": 1, "y": -9}, "a.fam", header=False, sep=" ")
    table = pd.DataFrame({"FID": families, "IID": members, "y": Y}).iloc[::-1]
    assert_joined(mmr2.load_study(pheno=save(table[:-1], sep=" "), geno=tmp_path / "a.bed"), N - 1)
    bare = mmr2.load_study(pheno=save(table, sep=" ", header=False), geno=tmp_path / "a.bed")
    assert_joined(bare, trait="trait1")
    assert bare.traits == ("trait1",)


def test_a_plink_file_without_a_header_whose_two_ids_both_count_up(tmp_path, save):
    write_plink(tmp_path / "a", CALLS, Y)
    ids = {"f": NUMBERS, "i": NUMBERS + 1}
    save(ids | {"p": 0, "m": 0, "s": 1, "y": -9}, "a.fam", header=False, sep=" ")
    study = mmr2.load_study(pheno=save(ids | {"y": Y}, sep=" ", header=False), geno=tmp_path / "a.bed")
    assert_joined(study, trait="trait1")
    assert study.traits == ("trait1",)


@pytest.mark.parametrize("columns", [["IID"], ["FID", "IID"], ["id"]])
def test_traw_names_meet_either_form(save, columns):
    leading = pd.DataFrame(
        {
            "CHR": 1,
            "SNP": [f"m{k}" for k in range(50)],
            "(C)M": 0,
            "POS": range(1, 51),
            "COUNTED": "A",
            "ALT": "G",
        }
    )
    whole = [f"fam_1_{name}" for name in NAMES]
    traw = save(leading.join(pd.DataFrame(CALLS.T, columns=whole)), "a.traw", sep="\t")
    table = pd.DataFrame({"FID": "fam_1", "IID": NAMES, "id": whole, "y": Y}).iloc[ORDER]
    assert_joined(mmr2.load_study(pheno=save(table[[*columns, "y"]]), geno=traw))


@pytest.mark.parametrize("first", [0, 1])
def test_ids_name_the_places_of_a_list_of_pairs(save, first):
    kinship, (i, j) = np.cov(CALLS), np.tril_indices(N)
    pairs = save(pd.DataFrame({"Row": i + first, "Col": j + first, "v": kinship[i, j]})[::-1], "k.txt")
    pheno = pd.DataFrame({"id": NUMBERS, "y": Y})
    study = mmr2.load_study(pheno=pheno, kinship=pairs, ids=NUMBERS[ORDER])
    rows = np.argsort(ORDER)
    np.testing.assert_allclose(study.relationships.given_kinship, kinship[np.ix_(rows, rows)])


def test_ids_that_could_renumber_numbered_individuals_need_saying_so():
    inputs = {"pheno": pd.DataFrame({"id": NUMBERS, "y": Y}), "geno": geno(NUMBERS, CALLS[ORDER])}
    with pytest.raises(InputError, match="--id-column geno=none"):
        mmr2.load_study(**inputs, ids=NUMBERS[ORDER])
    assert_joined(mmr2.load_study(**inputs, ids=NUMBERS[ORDER], id_column="geno=none"))


def test_ids_that_repeat_an_inputs_own_are_accepted():
    pheno = pd.DataFrame({"id": NAMES, "y": Y})
    study = mmr2.load_study(pheno=pheno, geno=geno(NAMES[ORDER], CALLS[ORDER]), ids=NAMES[ORDER])
    np.testing.assert_array_equal(study.phenotypes.values["y"].loc[NAMES], Y)


def test_ids_are_never_set_aside():
    with pytest.raises(InputError, match="every input has its own"):
        mmr2.load_study(pheno=pd.DataFrame({"id": NAMES, "y": Y}), geno=geno(NAMES), ids=NAMES[ORDER])


@pytest.mark.parametrize(
    "form", ["bams/{}.sorted.bam", "{}:FLOW{k}:6:2500", "p{k}_{}_S{k}.CEL", "run{k}/x/{}"]
)
def test_the_suggested_pattern_joins(form):
    inputs = {"pheno": pd.DataFrame({"id": NAMES, "y": Y})}
    inputs["geno"] = geno([form.format(name, k=k) for k, name in enumerate(NAMES)])
    with pytest.raises(InputError, match="--id-pattern") as error:
        mmr2.load_study(**inputs)
    assert_joined(
        mmr2.load_study(**inputs, id_pattern=str(error.value).split("--id-pattern '")[1].split("'")[0])
    )


def test_id_maps_of_every_kind_are_recorded_and_fingerprinted(save, tmp_path):
    tubes = [f"t{k}" for k in range(N)]
    inputs = {"pheno": pd.DataFrame({"id": NAMES, "y": Y}), "geno": geno(tubes)}
    table = pd.DataFrame({"tube": tubes, "line": NAMES})
    kinds = (table, table.set_index("tube")["line"], dict(table.values), save(table), {"geno": table})
    studies = [mmr2.load_study(**inputs, id_map=kind) for kind in kinds]
    for study in studies:
        assert_joined(study)
    assert len({json.dumps(fingerprint(study)) for study in studies}) == 1
    other = mmr2.load_study(**inputs, id_map=dict(zip(tubes, NAMES[ORDER], strict=True)))
    assert fingerprint(other)["id_map"] != fingerprint(studies[0])["id_map"]
    files = "--geno", save(inputs["geno"], "g.csv", index=True), "--id-map", save(table, "m.csv")
    run("pca", *files, "--no-report", "--out", tmp_path / "out")
    assert "id_map" in json.loads((tmp_path / "out" / "run.json").read_text())["inputs"]
    assert list(mmr2.estimate_kinship(inputs["geno"], id_map=table).kinship.index) == list(NAMES)


def test_a_map_that_renumbers_must_name_its_input():
    inputs = {"pheno": pd.DataFrame({"id": NUMBERS, "y": Y}), "geno": geno(NUMBERS[ORDER])}
    names = dict(zip(NUMBERS[ORDER], NUMBERS, strict=True))
    with pytest.raises(InputError, match="--id-map geno=FILE"):
        mmr2.load_study(**inputs, id_map=names)
    assert_joined(mmr2.load_study(**inputs, id_map={"geno": names}))


def test_a_pedigree_joins_by_evidence_and_under_new_names(save):
    pedigree = pd.DataFrame(
        {"id": [f"x{k}" for k in NUMBERS], "sire": "S", "dam": [f"D{k % 2}" for k in NUMBERS]}
    )
    pheno = save({"": NUMBERS, "y": Y, "cow": NUMBERS[ORDER]})
    for renaming in ({"id_pattern": "^x(.*)"}, {"id_map": {f"x{k}": k for k in NUMBERS}}):
        study = mmr2.load_study(pheno=pheno, pedigree=pedigree, **renaming)
        assert study.samples["included"].all()
        given = study.relationships.given_kinship[0]
        np.testing.assert_array_equal(given[1:], np.where(ORDER[1:] % 2 == ORDER[0] % 2, 0.5, 0.25))


def test_a_sample_genotyped_twice_is_merged_or_named(monkeypatch):
    monkeypatch.setattr(samples, "_BLOCK_CELLS", 7 * N)
    calls = np.vstack([CALLS, CALLS[4], CALLS[4]]).astype(float)
    calls[4, :20] = calls[N, 10:30] = np.nan
    ids = [*NAMES, "L04", "L04"]
    merged = read_genotypes(geno(ids, calls))
    assert list(merged.samples) == list(NAMES)
    np.testing.assert_array_equal(merged.dosages.read(5, 50, np.array([9, 4])).T, CALLS[[9, 4], 5:])
    calls[-1, 3] = (calls[-1, 3] + 1) % 3
    with pytest.raises(InputError, match=r"'L04' at 1 of 50 markers.*'L04#3'"):
        read_genotypes(geno(ids, calls))
    assert (
        read_genotypes(geno(ids, calls), options=ReadOptions(id_map={"L04#3": "other"})).samples[-1]
        == "other"
    )


def test_scores_join_by_the_same_evidence(save):
    scores = save({"": NUMBERS, "prs": Y[ORDER], "id": NUMBERS[ORDER]}, "s.csv")
    pheno = save({"plot_id": NUMBERS, "genotype": NUMBERS[::-1], "y": (Y + CALLS[:, 0])[::-1]})
    found = evaluate(scores, pheno=pheno)
    assert found.scores["r2"].tolist() == pytest.approx([np.corrcoef(Y, Y + CALLS[:, 0])[0, 1] ** 2])
    assert any("by column 'genotype' (30 of 30" in note for note in found.notes)


def test_inspect_shows_the_join_or_why_there_is_none(save):
    calls = save(geno(NUMBERS), "g.csv", index=True)
    good = save({"plot": NUMBERS, "line": NUMBERS[ORDER], "y": Y}).as_posix()
    result = CliRunner().invoke(main, ["inspect", good, str(calls)])
    assert "column 'line', named like IDs" in result.output
    assert "30 individuals in every input" in result.output
    bad = save({"id": NUMBERS, "line": NUMBERS[ORDER], "y": Y}).as_posix()
    result = CliRunner().invoke(main, ["inspect", bad, f"geno={calls}"])
    assert result.exit_code == 2
    assert "50 markers" in result.output
    assert "pheno=line" in result.output
