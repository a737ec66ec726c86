import gc
import pickle
import tempfile

import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.genotypes import dosages
from mmr2.io.text import files

HEADER = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
NAN = np.nan


def hapmap(*markers, separator="\t"):
    """Each marker is its alleles and then its calls, separated by spaces."""
    count = len(markers[0].split()) - 1
    lines = [" ".join([HEADER, *(f"s{j}" for j in range(count))])]
    for i, marker in enumerate(markers):
        alleles, calls = marker.split(" ", 1)
        lines.append(f"m{i} {alleles} 1 {i + 1} + NA NA NA NA NA NA {calls}")
    return "\n".join(lines).replace(" ", separator) + "\n"


def spelled(calls, spelling):
    return ["A/G " + " ".join(spelling[3 if np.isnan(x) else int(x)] for x in row) for row in calls]


def everything(genotypes):
    return np.concatenate(list(genotypes.blocks(7)))


@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize(
    "spelling",
    ["AA AG GG NN", "A R G N", "AA GA GG NA", "A/A A|G G/G ./.", "a r g NA", "AA AG GG --", "AA AG GG AN"],
)
def test_spellings_of_the_same_calls(write, calls, spelling, separator):
    genotypes = read_genotypes(write(hapmap(*spelled(calls, spelling.split()), separator=separator)))
    np.testing.assert_array_equal(everything(genotypes), calls)
    assert genotypes.markers.iloc[1].tolist() == ["m1", "1", 2, "G", "A"]


@pytest.mark.parametrize(
    ("marker", "effect", "expected"),
    [
        ("G/A AA AG GG 00", ["A"], [[2, 1, 0, NAN]]),
        ("+/- ++ +- -- NN", ["-"], [[0, 1, 2, NAN]]),
        ("-/+ + 0 - N", ["+"], [[2, 1, 0, NAN]]),
        ("A/- AA A- -- XX", ["-"], [[0, 1, 2, NAN]]),
        ("NA TT CT CC //", ["T"], [[2, 1, 0, NAN]]),
        ("A/G TT CT CC NN", ["T"], [[2, 1, 0, NAN]]),
        ("A/G GG GG GG NN", ["G"], [[2, 2, 2, NAN]]),
        ("A/C/T AC CT TT NN", ["C", "T"], [[1, 1, 0, NAN], [0, 1, 2, NAN]]),
        ("A/G AAAG GGGG AAAA NA", ["G"], [[1, 4, 0, NAN]]),
    ],
)
def test_alleles(write, marker, effect, expected):
    genotypes = read_genotypes(write(hapmap(marker)))
    assert genotypes.markers["effect_allele"].tolist() == effect
    assert genotypes.markers["marker"].is_unique
    np.testing.assert_array_equal(everything(genotypes), expected)


def test_calls_that_disagree_with_the_stated_alleles(write):
    path = write(hapmap("C/T CC GG CG"))
    stated = read_genotypes(path)
    assert everything(stated).tolist() == [[0, 0, 0]]
    assert "--alleles-from calls" in stated.source.notes[0]
    assert everything(read_genotypes(path, options=ReadOptions(alleles_from="calls"))).tolist() == [[0, 2, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (hapmap("A/G AA GG", "A/G AA"), "line 3: the row starting 'm1' has 12 cells where 13"),
        (hapmap("A/G AA GG", "A/G AA Q7"), "line 3: in column 13, marker 'm1', 'Q7'"),
        (hapmap("A/G AA GG", "A/G AA AAG"), "line 3.*has 3 alleles"),
        (hapmap("A/G AA GG", "A/G AA GG")[:-2], "line 3"),
        (hapmap("A/G AA GG").replace("s1", "s0"), "more than one individual named 's0'"),
        (hapmap("A/G AA GG").replace("\t1\t+", "\tx\t+"), "line 2: the position 'x'"),
        (hapmap("A/G AA GG").split("m0")[0], "no markers"),
    ],
)
def test_faults(write, content, message):
    with pytest.raises(InputError, match=message):
        read_genotypes(write(content))


def test_a_large_file_goes_to_a_temporary_one_that_only_its_owner_removes(
    write, calls, tmp_path, monkeypatch
):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setattr(dosages, "MEMORY_BYTES", 50)
    monkeypatch.setattr(files, "CHUNK_BYTES", 300)
    genotypes = read_genotypes(write(hapmap(*spelled(calls, "ARGN"))))
    copy = pickle.loads(pickle.dumps(genotypes.dosages))
    np.testing.assert_array_equal(copy.read(5, 33, np.array([9, 2])), calls[5:33, [9, 2]])
    del copy
    gc.collect()
    np.testing.assert_array_equal(everything(genotypes), calls)
    assert len(list(scratch.iterdir())) == 1
    del genotypes
    gc.collect()
    assert not list(scratch.iterdir())


def test_maize_equals_a_plain_count(maize_files):
    table = pd.read_csv(maize_files["geno"], sep="\t", dtype=str, keep_default_na=False).to_numpy()
    expected = [[NAN if call == "NN" else call.count(row[1][-1]) for call in row[11:]] for row in table]
    np.testing.assert_array_equal(everything(read_genotypes(maize_files["geno"])), expected)
