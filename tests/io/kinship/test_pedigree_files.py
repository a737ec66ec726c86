"""Pedigrees as breeders and their programs write them give the clean file's parents."""

import numpy as np
import pandas as pd
import pytest

from mmr2 import InputError
from mmr2.io import ReadOptions
from mmr2.io.kinship.pedigree import read_pedigree


def parents_of(pedigree):
    names = [*pedigree.ids, ""]
    return {name: sorted(names[k] for k in pair) for name, pair in zip(names, pedigree.parents, strict=False)}


def warnings(pedigree):
    return " ".join(note for note in pedigree.source.notes if note.is_warning)


@pytest.fixture
def read(tmp_path):
    def from_text(text, known=(), **options):
        (tmp_path / "p.txt").write_text(text.replace(";", "\n") + "\n", encoding="utf-8")
        return read_pedigree(tmp_path / "p.txt", options=ReadOptions(**options), known=known)

    return from_text


def half_sibs(father, mothers=("M1", "M2", "M3")):
    return "id,female,male;X,M1,M2;" + ";".join(f"L{i},{name},{father}" for i, name in enumerate(mothers))


WORDS = "OP,o.p.,Open-Pollinated,open,UNKNOWN,Unknown sire,??,Na,n/a,Bulk,pollen mix,00000,0.0,-3,--"


@pytest.mark.parametrize("word", WORDS.split(","))
def test_words_for_an_unknown_parent(read, word):
    pedigree = read(half_sibs(word))
    assert parents_of(pedigree) == parents_of(read(half_sibs("0")))
    assert warnings(pedigree) == ""


def test_such_a_word_may_be_an_individual(read):
    assert "OP" in read(half_sibs("OP"), real_values="OP").ids
    with_parents = read(half_sibs("Wind") + ";Wind,M1,M3")
    assert parents_of(with_parents)["L0"] == ["M1", "Wind"] and warnings(with_parents) == ""
    assert "'OP' was read as one individual" in warnings(read(half_sibs("OP") + ";OP,0,0"))


@pytest.mark.parametrize("name", ["Freiabblüte", "OP 2019", "99999", "DH"])
def test_a_suspect_parent_is_named(read, name):
    assert f"{name!r} was read as one individual" in warnings(read(half_sibs(name)))
    assert parents_of(read(half_sibs(name), na_values=name))["L0"] == ["", "M1"]
    assert warnings(read(half_sibs(name), real_values=name)) == ""


def test_ordinary_testers_and_cultivars_are_not(read):
    assert warnings(read(half_sibs("Mo17"))) == ""
    assert warnings(read("id,female,male;a,Bintje,Agria;b,Desiree,Agria;c,Cara,Agria")) == ""


def test_a_misspelt_parent_is_named(read):
    assert "'b-73' and 'B73'" in warnings(read("id,sire,dam;B73,A,C;F1,b-73,Mo17"))


@pytest.mark.parametrize(
    "text",
    [
        "id,p1,p2;F1,A,B;F2,F1,self;G,A,0",
        "id,p1,p2;F1,A,B;F2,⊗,F1;G,A,0",
        "Accession,Female_Parent,Male_Parent,Cross_Type;F1,A,B,biparental;F2,F1,,self;G,A,block7,open",
        "progeny name,female parent accession,male parent accession,type;F1,A,B,open;F2,F1,F1,self;G,A,,open"
        ";B,,,",
    ],
)
def test_selfing_and_open_pollination(read, text):
    expected = {"F1": ["A", "B"], "F2": ["F1", "F1"], "G": ["", "A"], "A": ["", ""], "B": ["", ""]}
    assert parents_of(read(text)) == expected


def test_renumf90_with_groups_of_unknown_parents(read):
    text = "1 3 2 1 2020 12 1 0 0 007;2 4 5 3 2015 0 0 0 1 cow;3 4 0 3 0 0 0 1 0 2"
    assert parents_of(read(text)) == {"007": ["2", "cow"], "cow": ["", ""], "2": ["", ""]}


def test_parents_that_pandas_wrote_as_floats(read):
    assert parents_of(read("id,sire,dam;11,,;12,,;13,11.0,12.0;14,13.0,")) == parents_of(
        read("11 0 0;12 0 0;13 11 12;14 13 0")
    )


def test_the_individual_is_the_column_that_parents_or_traits_refer_to(read):
    assert parents_of(read("id,name,sire,dam;71,A,0,0;52,B,A,0"))["B"] == ["", "A"]
    assert "B" in read("entry,name,sire,dam;71,A,P,Q;52,B,P,R", known=["A", "B"]).ids
    with pytest.raises(InputError, match=r"'id', 'animal'.*--id-column"):
        read("id,animal,sire,dam;5,6,0,0;6,5,0,0;7,8,5,6")


@pytest.mark.parametrize("seed", range(40))
def test_extra_columns_give_the_clean_pedigree_or_a_refusal(tmp_path, seed):
    rng, n = np.random.default_rng(seed), 60
    names = np.array([f"{['', 'A', '90'][seed % 3]}{i + 1}" for i in range(n)] + ["0"])
    parents = np.array([rng.choice(i, 2, replace=False) if i > 9 else (-1, -1) for i in range(n)])
    clean = pd.DataFrame({"id": names[:n], "sire": names[parents[:, 0]], "dam": names[parents[:, 1]]})
    clean = clean[10 * (seed % 5 == 0) :].sample(frac=1, random_state=seed)
    rows = len(clean)
    extras = {
        "born": rng.integers(1990, 2020, rows),
        "sex": rng.integers(1, 3, rows),
        "gender": rng.choice(["M", "F"], rows),
        "cycle": rng.integers(0, 5, rows),
        "herd": rng.choice(["north", "south"], rows),
        "f": rng.random(rows).round(3),
        "row": np.arange(rows) + 1,
    }
    table = clean.copy()
    for name in rng.choice(list(extras), 3, replace=False):
        table.insert(0 if name == "row" else int(rng.integers(table.shape[1] + 1)), name, extras[name])
    table.to_csv(tmp_path / "p.txt", sep=" ", index=False, header=seed % 4 == 0)
    try:
        found = read_pedigree(tmp_path / "p.txt")
    except InputError:
        assert seed % 4
    else:
        assert parents_of(found) == parents_of(read_pedigree(clean))


@pytest.mark.parametrize(
    "text",
    [
        "A 0 0 2001;B 0 0 2001;C A B 2003;D A -1 2004",
        "1 0 0 3;2 0 0 3;3 1 2 1;4 1 0 2",
        "C A B 2003 M;D A 0 2004 F;E A B 2004 F",
    ],
)
def test_plain_blupf90_pedigrees(read, text):
    clean = ";".join(" ".join(row.split()[:3]) for row in text.split(";"))
    assert parents_of(read(text)) == parents_of(read(clean))


def test_damaged_pedigrees_are_read_or_refused(read):
    rng, outcomes = np.random.default_rng(0), set()
    texts = ["id,sire,dam,type;A,0,0,x;B,A,OP,open;C,A,,self", "1,2,0,2,0,1,1,0,0,a;2,0,0,3,0,0,0,1,0,b"]
    for text in [*texts, "A,0,0,1;B,A,0,2;C,A,B,1", "A,0,0"] * 25:
        cells = text.split(",")
        cells[rng.integers(len(cells))] = rng.choice(["", "0", "A", "self", ";", "1e400", "sire", "2"])
        try:
            outcomes.add(read(",".join(cells)).ids.is_unique)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_other_spellings_of_one_id(read):
    found = read("id,sire,dam;100000,0,0;Mo\xa017,#REF!,0E+00;C,1e+05,Mo 17;1e5,0,0")
    assert parents_of(found) == {
        "100000": ["", ""],
        "Mo 17": ["", ""],
        "C": ["100000", "Mo 17"],
        "1e5": ["", ""],
    }
