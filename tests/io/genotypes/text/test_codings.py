import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes

HAPMAP = [
    "alleles",
    "chrom",
    "pos",
    "strand",
    "assembly#",
    "center",
    "protLSID",
    "assayLSID",
    "panelLSID",
    "QCcode",
]
ALPHABETS = [
    *("A H B -", "a h b u", "B H D U", "C H L NA", "M H P -", "AA HH BB NN", "A Het B ?"),
    *("BB BD DD --", "CC LC LL NA", "BB SB SS -", "BB BN NN NA", "X:X X:Y Y:Y Uncallable", "AA AB BB NoCall"),
    *(
        "A H G N",
        "AA H GG NN",
        "C Y T 0",
        "AA AG GG #N/A",
        "A/A A/G G/G -9",
        "0/0 0/1 1/1 ./.",
        "1/1 1/2 2/2 0/0",
    ),
    *(
        "11 12 22 00",
        "A_A A_G G_G NA",
        "1 2 3 NA",
        "1 2 3 -9",
        "0.00E+00 1.00E+00 2.00E+00 NA",
        "0e0 1e0 2e0 -",
        "-1 0 1 NoCall",
    ),
]


def as_hapmap(cells):
    described = pd.DataFrame(dict.fromkeys(HAPMAP, "NA") | {"alleles": "A/G", "pos": 5}, cells.index)
    return pd.concat([described, cells], axis=1).rename_axis("rs#")


def notes_of(genotypes):
    return " ".join(genotypes.source.notes)


@pytest.mark.parametrize("words", ALPHABETS)
def test_an_alphabet_in_every_layout(write, panel, spell, same, words, chunking):
    cells = spell(panel, words)
    tables = [cells.rename_axis("marker"), cells.T.rename_axis("line")]
    for table in tables + [as_hapmap(cells)] * (words != "C Y T 0"):
        same(read_genotypes(write(table.to_csv())), panel)
        same(read_genotypes(table), panel)


def test_letters_that_come_late_decide_the_coding(write, panel, spell, same, chunking):
    panel.iloc[:25] = panel.iloc[:25].replace(2, 0)
    genotypes = read_genotypes(write(spell(panel, "B H D -").to_csv(index_label="marker")))
    same(genotypes, panel)
    assert set(genotypes.markers["effect_allele"]) == {"D"}


def test_h_is_the_heterozygote_of_each_markers_bases(write):
    genotypes = read_genotypes(write("snp,a,b,c,d\nm1,A,H,G,A\nm2,T,H,C,H\nm3,G,G,H,N\nm4,A,C,T,H\n"))
    expected = [[0, 1, 2, 0], [2, 1, 0, 1], [0, 0, 1, np.nan], [0, 2, 0, np.nan], [0, 0, 2, np.nan]]
    np.testing.assert_array_equal(genotypes.dosages.read(0, 5), expected)


@pytest.mark.parametrize(
    ("rows", "expected", "note"),
    [
        ("A,H,B\nm2,A,C,D", [[0, 1, 2], [0, np.nan, np.nan]], "not-A and not-B"),
        ("ll,lm,--\nm2,nn,np,nn\nm3,hh,hk,kk", [[0, 1, np.nan], [0, 1, 0], [0, 1, 2]], ""),
        ("A,X,B\nm2,A,B,B", [[0, np.nan, 2], [0, 2, 2]], "If X is one, write it as H"),
        ("A,H,A\nm2,H,H,A", [[0, 1, 0], [1, 1, 0]], ""),
    ],
)
def test_codes_of_mapping_programs(write, rows, expected, note):
    genotypes = read_genotypes(write(f"marker,p1,p2,p3\nm1,{rows}\n"))
    np.testing.assert_array_equal(genotypes.dosages.read(0, 3), expected)
    assert note in notes_of(genotypes)


def test_a_and_b_take_the_stated_names_only_when_asked(write, panel, spell, same):
    path = write(as_hapmap(spell(panel, "AA AB BB NN")).to_csv(sep="\t"))
    assert set(read_genotypes(path).markers["effect_allele"]) == {"B"}
    same(named := read_genotypes(path, options=ReadOptions(alleles_from="column")), panel)
    assert named.markers.iloc[0, 3:].tolist() == ["G", "A"]


@pytest.mark.parametrize("alleles", ["A G 0", "A B -", "1 2 0", "1 3 NA", "0 1 NA"])
@pytest.mark.parametrize(
    "form", ["{}_1 {}_2", "{} {}.1", "{} {}", "{}.a {}.b", "{}_Allele1 {}_Allele2", "{} "]
)
def test_two_alleles_side_by_side(write, panel, spell, same, alleles, form, chunking):
    a, b, gap = alleles.split()
    first, second = spell(panel, f"{a} {a} {b} {gap}"), spell(panel, f"{a} {b} {b} {gap}")

    def doubled(one, two):
        labels = [name.format(stem) for stem in one.columns for name in form.split(" ")]
        return pd.DataFrame(np.stack([one, two], axis=2).reshape(len(one), -1), one.index, labels)

    by_marker, by_line = doubled(first.T, second.T), doubled(first, second)
    tables = [by_marker.rename_axis("line"), by_line.rename_axis("marker")]
    for table in tables + [by_marker.T.rename_axis("marker")] * (form != "{} "):
        same(read_genotypes(write(table.to_csv())), panel)


def test_names_that_only_look_paired(write, panel, spell, same):
    panel.index = [f"gene{i // 2}_{i % 2 + 1}" for i in range(30)]
    for words in ("0 1 2 NA", "A R G N", "AA AG GG NN"):
        same(read_genotypes(write(spell(panel, words).T.to_csv(index_label="line"))), panel)
    inbred, places = panel.replace(1, 0), pd.DataFrame({"chr": 1, "pos": 5}, panel.index)
    same(read_genotypes(write(spell(inbred, "A R G N").T.to_csv(index_label="line")), map=places), inbred)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (-1, 1), (0, 0.5), (1, 1)])
def test_imputed_values_are_clipped(panel, same, shift, scale):
    panel.iloc[0, :3] = [-0.24, 2.3, 0.7]
    genotypes = read_genotypes(((panel + shift) * scale).T)
    same(genotypes, panel.clip(0, 2))
    assert "clipped" in notes_of(genotypes)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("0 1 2 3", "0, 1, 2 and 3.*--ploidy 3.*--geno-coding shifted"),
        ("0 50 100 NA", "run from 0 to 100"),
        ("0 2 4 NA", "--ploidy"),
        ("-1.6 0.1 1.8 NA", "not standardised"),
        ("0 H 2 NA", "is not a"),
        ("1 2 mixed NA", "'mixed' is not a number"),
        ("AA het? GG NN", "'het.' is not a genotype call"),
    ],
)
def test_advice_never_deletes_a_genotype(write, panel, spell, words, message):
    with pytest.raises(InputError, match=message) as raised:
        read_genotypes(write(spell(panel, words).to_csv(index_label="marker")))
    assert "--na-values" not in str(raised.value)


@pytest.mark.parametrize(
    "words", ["0 1 2 9", "1 2 3 9", "0 1 2 5", "-1 0 1 99", "0 1 2 lost", "AA AG GG lost"]
)
def test_a_missing_code_is_advised_and_counted(write, panel, spell, same, words):
    path, code = write(spell(panel, words).to_csv(index_label="marker")), words.split()[3]
    with pytest.raises(InputError, match=f"--na-values geno={code}"):
        read_genotypes(path)
    same(genotypes := read_genotypes(path, options=ReadOptions(na_values=(code,))), panel)
    assert f"30 genotypes written '{code}'" in notes_of(genotypes)


def test_1_2_3_with_the_heterozygote_last_is_not_guessed(write, spell):
    rng = np.random.default_rng(0)
    inbred = (
        pd.DataFrame(rng.choice(3, (40, 80), p=[0.49, 0.02, 0.49])).add_prefix("L").add_prefix("m", axis=0)
    )
    with pytest.raises(InputError, match="2 is too common to be the heterozygote"):
        read_genotypes(write(spell(inbred, "1 3 2 NA").to_csv(index_label="marker")))


def test_1_2_3_with_0_for_missing(write, panel, spell, same):
    path = write(spell(panel, "1 2 3 0").to_csv(index_label="marker"))
    same(read_genotypes(path, options=ReadOptions(geno_coding="shifted")), panel)


@pytest.mark.parametrize("words", ["0 1 2 NA", "AA AG GG NN", "B H D -"])
@pytest.mark.parametrize("place", [0, 1, 9, 31])
@pytest.mark.parametrize(("name", "cells"), [("remark", ["sown late", "fine"]), ("site", ["north", "south"])])
def test_a_text_column_beside_the_calls(write, panel, spell, same, words, place, name, cells):
    table = spell(panel, words).T.reset_index(names="line")
    table.insert(place, name, cells * 12)
    same(genotypes := read_genotypes(write(table.to_csv(index=False))), panel)
    assert f"left out '{name}'" in notes_of(genotypes)


@pytest.mark.parametrize("words", ["0 1 2 NA", "A R G N"])
@pytest.mark.parametrize("sexes", [["M", "F"], [1, 2]])
def test_sex_is_no_marker(write, panel, spell, same, words, sexes):
    table = spell(panel, words).T
    for layout in (table.assign(sex=sexes * 12), table.assign(sex=sexes * 12).iloc[:, np.r_[-1:30]]):
        same(read_genotypes(write(layout.to_csv(index_label="line"))), panel)


@pytest.mark.parametrize("words", ["0 1 2 NA", "AA AG GG NN"])
@pytest.mark.parametrize("ids", [None, range(1, 25), range(5000, 5024)])
def test_names_in_the_last_column(write, panel, spell, same, words, ids):
    panel.columns = list(map(str, ids or panel.columns))
    cells = spell(panel, words)
    same(read_genotypes(write(cells.T.assign(id=panel.columns).to_csv(index=False))), panel)
    same(read_genotypes(write(cells.assign(marker=panel.index, chr=1, pos=7).to_csv(index=False))), panel)


@pytest.mark.parametrize("words", ["0 1 2 NA", "AA AG GG NN"])
def test_lines_named_like_other_columns(write, panel, spell, same, words):
    panel.columns = ["MB", *panel.columns[1:-1], "Ref"]
    same(read_genotypes(write(spell(panel, words).to_csv(index_label="marker"))), panel)
    panel.columns = [*panel.columns[:-1], "PIC"]
    same(
        read_genotypes(write(spell(panel, words).to_csv(index_label="marker")), known_samples=["PIC"]), panel
    )
