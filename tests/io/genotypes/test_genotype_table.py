import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.genotypes import dosages
from mmr2.io.text import files

IDS = ["007", "33-16", "1e5", *(f"L{j}" for j in range(8))]
MARKERS = [f"PZE-{i}" for i in range(40)]


@pytest.fixture
def frame(calls):
    return pd.DataFrame(calls.T, IDS, MARKERS)


def text(frame, **options):
    return frame.to_csv(**{"na_rep": "NA", "float_format": "%g", **options})


def as_letters(frame):
    return frame.map(lambda x: "NN" if np.isnan(x) else ["AA", "AG", "GG"][int(x)])


def with_places(frame):
    return pd.concat([pd.DataFrame({"Chrom": "1A", "Position": 5}, MARKERS), frame.T], axis=1)


LAYOUTS = {
    "GAPIT": lambda f: text(f, sep="\t", index_label="taxa"),
    "R row numbers": lambda f: text(f.reset_index(names="taxa"), sep="\t", index_label=False),
    "R quotes": lambda f: text(f.reset_index(names="taxa"), quoting=1),
    "no corner": lambda f: text(f, sep=" ", index_label=False),
    "markers in rows": lambda f: text(f.T),
    "with places": lambda f: text(with_places(f), index_label="Marker"),
    "centred": lambda f: text(f - 1),
    "proportions": lambda f: text(f / 2, sep=";", decimal=","),
    "-1 for missing": lambda f: text(f, na_rep="-1"),
    "-9 for missing": lambda f: text(f - 1, na_rep="-9"),
    "empty for missing": lambda f: text(f, na_rep="", sep="\t"),
    "letters": lambda f: text(as_letters(f)),
    "letters in rows": lambda f: text(with_places(as_letters(f))),
}


def assert_same(genotypes, calls):
    assert list(genotypes.samples) == IDS
    assert genotypes.markers["marker"].tolist() == MARKERS
    np.testing.assert_array_equal(genotypes.dosages.read(0, 40), calls)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, frame, calls, layout, streamed, monkeypatch):
    if streamed:
        monkeypatch.setattr(files, "CHUNK_BYTES", 200)
        monkeypatch.setattr(dosages, "MEMORY_BYTES", 50)
        monkeypatch.setattr(dosages, "_TRANSPOSED_CELLS", 100)
    assert_same(read_genotypes(write(LAYOUTS[layout](frame))), calls)


def test_frames(frame, calls):
    layouts = (frame, frame.reset_index(), frame.T.rename_axis("snp"), with_places(frame), as_letters(frame))
    for source in layouts:
        assert_same(read_genotypes(source), calls)
    assert_same(read_genotypes(frame.T, known_samples=IDS), calls)


def test_without_names(write, frame, calls):
    bare = [write(text(f, header=False, index=False), name) for name, f in (("a", frame), ("b", frame.T))]
    for source in (calls.T, *bare):
        genotypes = read_genotypes(source)
        assert not genotypes.has_ids
        np.testing.assert_array_equal(genotypes.dosages.read(0, 40), calls)


def test_fewer_markers_than_individuals(write, frame):
    path, places = write(text(frame.iloc[:, :6])), pd.DataFrame({"chr": 1, "pos": 5}, MARKERS)
    assert "--markers-in" in read_genotypes(path).source.notes[0]
    for clue in ({"known_samples": IDS[3:]}, {"map": places}, {"options": ReadOptions(markers_in="columns")}):
        assert list(read_genotypes(path, **clue).samples) == IDS


@pytest.mark.parametrize(
    ("row", "options", "expected", "ploidy"),
    [
        ("0,1,1,0,1", {}, [0, 2, 2, 0, 2], 2),
        ("0,1,1,0,1", {"geno_coding": "dosage"}, [0, 1, 1, 0, 1], 2),
        ("0,1,1,0,1", {"ploidy": 1}, [0, 1, 1, 0, 1], 1),
        ("0,1,2,3,4", {}, [0, 1, 2, 3, 4], 4),
        ("0,.25,1,1,0", {"ploidy": 4}, [0, 1, 4, 4, 0], 4),
        ("0,0.25,2.01,1.5,-0.01", {}, [0, 0.25, 2, 1.5, 0], 2),
        ("0,1,2,9,0", {"na_values": ("9", "0")}, [0, 1, 2, np.nan, 0], 2),
    ],
)
def test_codings(write, row, options, expected, ploidy):
    genotypes = read_genotypes(write(f"snp,a,b,c,d,e\nm,{row}\n"), options=ReadOptions(**options))
    np.testing.assert_array_equal(genotypes.dosages.read(0, 1)[0], expected)
    assert genotypes.ploidy == ploidy


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0,9,2", "line 3.*--na-values geno=9"),
        ("0,3,2", "--ploidy"),
        ("0,x,2", "line 3: in column 3, 'x'"),
        ("0,1", "line 3"),
    ],
)
def test_faults(write, row, message):
    with pytest.raises(InputError, match=message):
        read_genotypes(write(f"snp,a,b,c\nm1,0,1,2\nm2,{row}\nm3,0,1,2\n"))


@pytest.mark.parametrize(
    "line",
    [
        "{name}\t{chrom}\t{pos}",
        "{name}, {pos}, {chrom}",
        "{chrom} {name} 0 {pos}",
        "{chrom} {name} 0 {pos} A C",
    ],
)
def test_a_map_joins_by_name(write, frame, line):
    rows = [line.format(name=MARKERS[i], chrom=f"{i % 3}H", pos=i // 2) for i in range(39, 0, -1)]
    genotypes = read_genotypes(frame, map=write("\n".join(rows)))
    assert genotypes.markers["chrom"].tolist()[1:] == [f"{i % 3}H" for i in range(1, 40)]
    assert genotypes.markers["pos"].tolist() == [pd.NA] + [i // 2 for i in range(1, 40)]
    assert "lacks 1 marker: 'PZE-0'" in genotypes.source.notes[0]


def test_maps_with_other_names(write, frame, calls):
    places = write("SNP,Chromosome,Position\n" + "".join(f"{name},1,1e+05\n" for name in MARKERS))
    respelt = frame.rename(columns=lambda name: name.replace("-", "."))
    assert set(read_genotypes(respelt, map=places).markers["pos"]) == {100_000}
    assert read_genotypes(calls.T, map=places).markers["marker"].tolist() == MARKERS
    with pytest.raises(InputError, match="none of the markers"):
        read_genotypes(frame.add_prefix("x"), map=places)


def test_a1_and_a2_may_be_alleles_or_lines(write):
    assert read_genotypes(write("snp,A1,A2,x\nm,A,G,2\n")).markers["effect_allele"][0] == "A"
    for calls in ("A,G,A", "0,2,1"):
        assert list(read_genotypes(write(f"snp,A1,A2,x\nm,{calls}\n")).samples) == ["A1", "A2", "x"]


def test_long_marker_names_survive(write):
    name = "scaffold_" + "9" * 500
    assert read_genotypes(write(f"snp,a,b\n{name},0,2\n")).markers["marker"][0] == name


def test_arabidopsis_equals_pandas(shared):
    path = shared / "data" / "arabidopsis96" / "snps.tsv.gz"
    expected, genotypes = pd.read_csv(path, sep="\t"), read_genotypes(path)
    assert list(genotypes.samples) == list(expected.columns[6:])
    assert genotypes.markers["effect_allele"].tolist() == expected["minor"].tolist()
    np.testing.assert_array_equal(genotypes.dosages.read(0, len(expected)), expected.iloc[:, 6:])
