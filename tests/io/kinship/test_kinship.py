import gzip

import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import read_kinship
from mmr2.report.files.tsv import write_tsv

IDS = ["007", "33-16", "B73", "4226"]
K = np.array([[2, 0.125, -0.25, 0], [0.125, 1.5, 0.5, 0.75], [-0.25, 0.5, 1.75, 0], [0, 0.75, 0, 1]])
FRAME = pd.DataFrame(K, IDS, IDS)
R_NAMES = ["X007", "X33.16", "B73", "X4226"]

LABELLED = {
    "empty corner": FRAME.to_csv(),
    "named corner": FRAME.to_csv(sep="\t", index_label="taxa"),
    "no corner": FRAME.to_csv(sep=" ", index_label=False),
    "header only": FRAME.to_csv(index=False),
    "gapit": FRAME.to_csv(header=False),
    "tassel": "##Matrix_Type=Centered_IBS\n4\n" + FRAME.to_csv(sep="\t", header=False),
    "decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "columns respelt by R": FRAME.set_axis(R_NAMES, axis=1).to_csv(),
    "columns numbered by R": FRAME.set_axis(["V1", "V2", "V3", "V4"], axis=1).to_csv(),
    "columns in another order": FRAME[IDS[::-1]].to_csv(),
    "row numbers before the IDs": FRAME.reset_index(names="taxa").to_csv(),
    "title": "Kinship of the panel\n\n" + FRAME.to_csv(),
}


@pytest.mark.parametrize("layout", LABELLED)
def test_labelled_layouts(write, layout):
    kinship = read_kinship(write(LABELLED[layout]))
    assert list(kinship.ids) == IDS
    np.testing.assert_array_equal(kinship.values, K)


@pytest.mark.parametrize("header", [True, False])
def test_numeric_ids_are_not_values(write, header):
    ids = ["11", "12", "15", "20"]
    kinship = read_kinship(write(pd.DataFrame(K, ids, ids).to_csv(header=header, index_label="n")))
    assert list(kinship.ids) == ids
    np.testing.assert_array_equal(kinship.values, K)


def test_matrices_without_ids(write):
    for source in (
        K,
        write(FRAME.to_csv(sep="\t", header=False, index=False)),
        write(pd.DataFrame(K).to_csv(), "b"),
    ):
        kinship = read_kinship(source)
        assert not kinship.has_ids
        np.testing.assert_array_equal(kinship.values, K)


def test_frames_are_matched_by_name_and_left_untouched():
    for frame in (FRAME[IDS[::-1]], FRAME.reset_index()):
        kinship = read_kinship(frame)
        assert list(kinship.ids) == IDS
        np.testing.assert_array_equal(kinship.values, K)
    rounded = FRAME + np.triu(np.full((4, 4), 1e-6))
    before, values = rounded.copy(), read_kinship(rounded).values
    np.testing.assert_array_equal(values, values.T)
    pd.testing.assert_frame_equal(rounded, before)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.iloc[:3], "not square"),
        (FRAME.iloc[:, :3], "not square"),
        (FRAME + np.triu(np.ones((4, 4)), 1) / 10, "not symmetric: row '"),
        (FRAME.replace(0.75, np.nan), "'33-16' and '4226' is missing"),
        ((2 - FRAME) * (1 - np.eye(4)), "distance matrix"),
        (3 - FRAME, "distance matrix"),
        (FRAME.rename(index={"B73": "007"}, columns={"B73": "007"}), "more than one individual named '007'"),
        (FRAME.rename(columns={"B73": "Mo17"}), "different names"),
    ],
)
def test_what_is_not_kinship_is_refused(write, frame, message):
    for source in (frame, write(frame.to_csv())):
        with pytest.raises(InputError, match=message):
            read_kinship(source)


def test_tassel_faults(write):
    with pytest.raises(InputError, match="IBS_Distance_Matrix"):
        read_kinship(write(LABELLED["tassel"].replace("Centered_IBS", "IBS_Distance_Matrix")))
    with pytest.raises(InputError, match="line 5: the matrix ends after 3 rows"):
        read_kinship(write(LABELLED["tassel"].rsplit("4226", 1)[0]))


def test_maize_kinship_equals_pandas(maize_files):
    expected = pd.read_csv(maize_files["kinship"], sep="\t", skiprows=1, header=None, index_col=0)
    kinship = read_kinship(maize_files["kinship"])
    assert list(kinship.ids) == list(expected.index)
    np.testing.assert_allclose(kinship.values, expected)


def triangle(labels=False):
    rows = [[IDS[i]] * labels + [f"{x:g}" for x in K[i, : i + 1]] for i in range(4)]
    return "".join("\t".join(row) + "\n" for row in rows)


def pairs(row="{a} {b} {value}", every=False):
    cells = [(i, j) for i in range(4) for j in range(4 if every else i + 1) if K[i, j] or every]
    return "".join(row.format(a=IDS[i], b=IDS[j], i=i + 1, j=j + 1, value=K[i, j]) + "\n" for i, j in cells)


@pytest.mark.parametrize(
    "content",
    [
        triangle(labels=True),
        "4\n" + triangle(labels=True),
        "\t".join(IDS) + "\n" + triangle(),
        FRAME.where(np.tri(4, dtype=bool)).to_csv(),
        FRAME.where(np.tri(4, dtype=bool).T).to_csv(),
        pairs(),
        "id1,id2,kinship\n" + pairs("{a},{b},{value}", every=True),
    ],
)
def test_each_pair_once(write, content):
    kinship = read_kinship(write(content))
    np.testing.assert_array_equal(pd.DataFrame(kinship.values, kinship.ids, kinship.ids).loc[IDS, IDS], K)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (triangle()[:-3], "line 4: row 4 of the triangle has 3 values"),
        (pairs().replace("B73 B73 1.75\n", ""), "no row pairs 'B73' with itself"),
        (pairs() + "B73 007 0.5\n", "listed again"),
        (pairs() + "007 B73 0.5\n", "not symmetric"),
    ],
)
def test_faults_of_triangles_and_pairs(write, content, message):
    with pytest.raises(InputError, match=message):
        read_kinship(write(content))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("k.grm.bin", K[np.tril_indices(4)].astype("<f4").tobytes()),
        ("k.grm.gz", gzip.compress(pairs("{i}\t{j}\t1000\t{value}").encode())),
        ("k.rel", triangle()),
        ("k.rel", FRAME.to_csv(sep="\t", header=False, index=False)),
        ("k.rel", pd.DataFrame(np.tril(K)).to_csv(sep="\t", header=False, index=False)),
        ("k.rel.bin", K.tobytes()),
        ("k.rel.bin", np.tril(K).astype("<f4").tobytes()),
        ("k.rel.bin", K[np.tril_indices(4)].tobytes()),
    ],
    ids=range(8),
)
def test_gcta_and_plink(write, name, content):
    data, ids = write(content, name), write("".join(f"0\t{x}\n" for x in IDS), name[:5] + ".id")
    for source in (data, ids, data.parent / "k"):
        kinship = read_kinship(source)
        assert list(kinship.ids) == IDS
        np.testing.assert_array_equal(kinship.values, K)
    ids.write_text("#IID\na\nb\nc\nd\ne\nf\n")
    with pytest.raises(InputError, match="truncated"):
        read_kinship(data)


def test_spagedis_two_forms_agree(shared, write):
    path = shared / "data" / "formats" / "loiselle_matrix_and_columns.txt"
    columns = read_kinship(path)
    assert columns.values[0, :2].tolist() == [(1 - 0.114076) / 2, -0.243179]
    text = path.read_text().split("PAIRWISE SPATIAL AND GENETIC DISTANCES written in column")[0]
    for content in (text, text[text.rindex("ALL LOCI") :]):
        matrix = read_kinship(write(content))
        assert matrix.ids.equals(columns.ids)
        np.testing.assert_allclose(np.tril(matrix.values, -1), np.tril(columns.values, -1), atol=6e-5)
        assert "diagonal is empty" in matrix.source.notes[-1]
    with pytest.raises(InputError, match="no pairwise kinship"):
        read_kinship(write(text[: text.rindex("Pairwise KINSHIP")]))


def test_what_mmr2_writes_reads_back(tmp_path):
    ids = ["=A1", "-b", 'say "c"', "d\te"]
    with (tmp_path / "k.tsv").open("wb") as stream:
        write_tsv(pd.DataFrame(K, ids, ids).reset_index(names="id"), stream)
    assert list(read_kinship(tmp_path / "k.tsv").ids) == ids
