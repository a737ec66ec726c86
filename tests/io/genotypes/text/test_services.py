"""Files as genotyping services and breeders' programs write them, against writers of our own."""

import contextlib

import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.genotypes.file import GenotypeFile
from mmr2.io.genotypes.orientation import KnownNames
from mmr2.io.genotypes.read import format_of

pytestmark = pytest.mark.filterwarnings("error")


def words(frame, spelling):
    return frame.map(lambda x: spelling.split()[3 if np.isnan(x) else int(x)])


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def dart(panel, *, two_rows=False, stars=True):
    details = "AlleleID CloneID AlleleSequence Chrom_Oat_v2 ChromPos_Oat_v2 AlnCnt_Oat_v2 SNP CallRate RepAvg"
    rows = [["*"] * 9 + ["plate7"] * panel.shape[1]] * 3 * stars + [[*details.split(), *panel.columns]]
    forms = (
        [("-", "", "1 1 0 -"), ("9:C>T-", "9:C>T", "0 1 1 -")]
        if two_rows
        else [("9:C>T-", "9:C>T", "0 2 1 -")]
    )
    for i in range(len(panel)):
        for middle, snp, spelling in forms:
            start = [f"{700 + i}|F|0-{middle}9:C>T", 700 + i, "TGCAGGT", "2A" * (i > 0), 10 * i, 1, snp, 1, 1]
            rows.append([*start, *words(panel.iloc[i], spelling)])
    return text_of(rows)


def report_header(panel):
    return f"[Header]\nGSGT Version\t2.0.4\nNum SNPs\t{len(panel)}\nNum Samples\t{panel.shape[1]}\n[Data]\n"


def long_rows(panel):
    coded, bases = words(panel, "AA AB BB --"), words(panel, "TT TC CC --")
    return [
        [marker, line, *bases.loc[marker, line], *coded.loc[marker, line], 0.9, "3", 10 * i]
        for line in panel
        for i, marker in enumerate(panel.index)
    ]


def illumina_long(panel, rows=None):
    alleles = [f"Allele{k} - {strand}" for strand in ("Forward", "AB") for k in (1, 2)]
    header = ["SNP Name", "Sample ID", *alleles, "GC Score", "Chr", "Position"]
    return report_header(panel) + text_of([header, *(rows or long_rows(panel))], "\t")


def axiom(panel, spelling="AA AB BB NoCall"):
    table = words(panel, spelling).add_suffix(".CEL_call_code")
    table = table.assign(Chr_id=4, Start=range(len(panel)), n_NC=1, Allele_A="T", Allele_B="C")
    return "#%affymetrix-algorithm-param=1,2\n" * 90 + table.to_csv(sep="\t", index_label="probeset_id")


def cross_rows(panel, spelling="A H B -"):
    rows = [["weight", "sex", "id", *panel.index], ["", "", "", *(1 + i // 9 for i in range(len(panel)))]]
    rows.append(["", "", "", *(1.25 * i for i in range(len(panel)))])
    return rows + [[20.5 + j, j % 2, line, *words(panel[line], spelling)] for j, line in enumerate(panel)]


def strings_of(panel, spelling):
    return "".join(f"{line:<9}{''.join(words(panel[line], spelling))}\n" for line in panel)


WRITERS = {
    "dart one row": dart,
    "dart without stars": lambda p: dart(p, stars=False),
    "dart two rows": lambda p: dart(p, two_rows=True),
    "illumina long": illumina_long,
    "illumina commas": lambda p: illumina_long(p).replace("\t", ",").replace("\n", "\r\n"),
    "illumina bare": lambda p: illumina_long(p).split("[Data]\n")[1],
    "illumina by marker": lambda p: illumina_long(p, sorted(long_rows(p))),
    "illumina matrix": lambda p: report_header(p) + words(p, "AA AB BB --").to_csv(sep="\t"),
    "illumina scores": lambda p: report_header(p) + words(p, "AA|0.9 AG|0.81 GG|0.7 --|0").to_csv(sep="\t"),
    "axiom letters": axiom,
    "axiom numbers": lambda p: axiom(p, "0 1 2 -1"),
    "axiom bases": lambda p: axiom(p, "T/T T/C C/C ---"),
    "axiom plain": lambda p: words(p, "0 1 2 -2").assign(Start=1, CR=99.5).to_csv(index_label="probeset_id"),
    "blupf90 digits": lambda p: strings_of(p, "0 1 2 5"),
    "blupf90 fractions": lambda p: strings_of(p, "0.00 1.00 2.00 5.00"),
    "blupf90 as FImpute": lambda p: "ID Chip Calls\n" + strings_of(p, "0 4 2 5").replace("    ", " 1 "),
    "rqtl csv": lambda p: text_of(cross_rows(p)),
    "rqtl with a title": lambda p: "F2 of 2024\n" + text_of(cross_rows(p)),
    "rqtl numbers": lambda p: text_of(cross_rows(p, "1 2 3 NA")),
    "rqtl without positions": lambda p: text_of(row for k, row in enumerate(cross_rows(p)) if k != 2),
    "rqtl rotated": lambda p: text_of(zip(*cross_rows(p, "BB BD DD -"), strict=True)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_round_trip(write, panel, same, name, chunking):
    path, format = write(WRITERS[name](panel)), name.split()[0]
    for options in (ReadOptions(), ReadOptions(geno_format=format)):
        same(
            genotypes := read_genotypes(path, options=options), panel, names=format not in ("dart", "blupf90")
        )
        assert name == "rqtl numbers" or not any(note.is_warning for note in genotypes.source.notes)
    assert format_of(GenotypeFile(path, ReadOptions(), KnownNames())) == format


@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files_give_sound_genotypes_or_an_error(write, panel, name):
    data, rng = (
        WRITERS[name](panel.iloc[:11, :5]).replace("#%affymetrix-algorithm-param=1,2\n", "", 89),
        np.random.default_rng(1),
    )
    pieces, sound = [*'\t\n ,;|"#-.019AH*>[', "", "", "NA", "1e999", "é", "\n\n"], 0
    for trial in range(24):
        start = int(rng.integers(len(data) // (1 + trial % 3 * 3)))
        damaged = data[:start] + rng.choice(pieces) + data[start + rng.choice([0, 1, 2, 20, 9999]) :]
        with contextlib.suppress(InputError):
            options = ReadOptions(geno_format=name.split()[0] if trial % 2 else None)
            genotypes = read_genotypes(write(damaged), options=options)
            values = np.concatenate(list(genotypes.blocks()))
            assert values.shape == (len(genotypes.markers), len(genotypes.samples))
            assert not ((values < 0) | (values > genotypes.ploidy)).any()
            sound += 1
    assert sound < 24


@pytest.mark.parametrize("format", ["dart", "illumina", "axiom", "blupf90", "rqtl", "vcftools"])
def test_a_format_forced_on_another_file(write, panel, format):
    with pytest.raises(
        InputError, match="(?i)" + {"illumina": "FinalReport", "rqtl": "R/qtl"}.get(format, format)
    ):
        read_genotypes(write(panel.T.to_csv(index_label="line")), options=ReadOptions(geno_format=format))


@pytest.mark.parametrize(
    "content",
    [
        "id,height,score\n,cm,points\na,1,2\nb,2,1\nc,0,1\n",
        "CloneID,yield,CallRate\nc1,40.2,0.9\nc2,38.1,1\n",
        "CloneID,AvgYield,AvgHeight\nc1,1,2\nc2,0,1\n",
        "a 2001201\nb 2001202\n",
        "probeset_id,Chr_id,Start\nAX-1,1,500\nAX-2,1,900\n",
    ],
)
def test_other_tables_are_not_claimed(write, content):
    assert format_of(GenotypeFile(write(content), ReadOptions(), KnownNames())) is None


@pytest.mark.parametrize("two_rows", [False, True])
def test_darts_markers(write, panel, two_rows):
    markers = read_genotypes(write(dart(panel, two_rows=two_rows))).markers
    assert markers.iloc[1].tolist() == ["701|F|0-9:C>T-9:C>T", "2A", 10, "T", "C"]
    assert markers.iloc[0, 1:3].isna().all()


@pytest.mark.parametrize(
    "kept", ["AlleleID SNP CallRate", "CloneID SNP RepAvg", "AlleleID AlleleSequence RepAvg"]
)
def test_a_dart_report_with_few_of_its_columns(write, panel, same, kept):
    table = pd.read_csv(write(dart(panel, stars=False)), dtype=str)
    same(read_genotypes(write(table[[*kept.split(), *panel]].to_csv(index=False))), panel, names=False)


def test_silicodart(write, panel, same):
    table = words(panel, "0 1 1 -")
    details = pd.DataFrame({"AlleleSequence": "TGCAG", "OneRatio": 0.5, "Reproducibility": 1}, panel.index)
    genotypes = read_genotypes(write(pd.concat([details, table], axis=1).to_csv(index_label="CloneID")))
    same(genotypes, panel.replace(1, 2))
    assert genotypes.source.format == "SilicoDArT report"


def test_darts_faults(write, panel):
    lines = dart(panel, two_rows=True).splitlines(keepends=True)
    with pytest.raises(InputError, match=r"line 7: '701.*not beside the row of its other allele"):
        read_genotypes(write("".join(lines[:6] + lines[7:])))
    with pytest.raises(InputError, match="read counts"):
        read_genotypes(write(dart(panel).replace(",2,", ",37,")))


@pytest.mark.parametrize("spelling", ["0 2 1 -", "0 1 2 NA"])
def test_a_dart_report_cut_down_is_judged_by_its_heterozygotes(write, same, spelling):
    values = np.random.default_rng(0).choice(3, (40, 80), p=[0.49, 0.02, 0.49])
    inbred = pd.DataFrame(values, [f"{i}|F|0-9:C>T-9:C>T" for i in range(40)]).add_prefix("L")
    same(read_genotypes(write(words(inbred, spelling).to_csv(index_label="AlleleID"))), inbred)


@pytest.mark.parametrize("seed", range(6))
def test_a_dart_report_with_its_columns_moved_is_right_or_refused(write, same, seed):
    rng = np.random.default_rng(seed)
    inbred = pd.DataFrame(rng.choice(3, (40, 80), p=[0.49, 0.02, 0.49])).add_prefix("L")
    own = pd.DataFrame(
        {"AlleleID": [f"{i}|F|0-9:C>T-9:C>T" for i in range(40)], "SNP": "9:C>T", "CallRate": 1}
    )
    table = pd.concat([own.iloc[:, rng.permutation(3)], words(inbred, "0 2 1 -")], axis=1)
    if seed % 2:
        with pytest.raises(InputError, match="among or after the samples"):
            read_genotypes(write(table.iloc[:, rng.permutation(83)].to_csv(index=False)))
    else:
        same(read_genotypes(write(table.to_csv(index=False))), inbred.set_axis(own["AlleleID"]))


@pytest.mark.parametrize("name", ["illumina long", "axiom letters", "axiom numbers", "axiom bases"])
def test_b_is_counted_and_named_by_its_base(write, panel, name):
    markers = read_genotypes(write(WRITERS[name](panel))).markers
    assert markers.iloc[2].tolist()[1:] == (["3", 20] if "long" in name else ["4", 2]) + ["C", "T"]


def test_a_long_report_in_any_order_or_cut_short(write, panel, same, chunking):
    rows = long_rows(panel)
    shuffled = read_genotypes(
        write(illumina_long(panel, [rows[k] for k in np.random.default_rng(0).permutation(720)]))
    )
    same(shuffled, panel.loc[shuffled.markers["marker"], shuffled.samples])
    cut = read_genotypes(write(illumina_long(panel, rows[:-40])))
    assert [note.is_warning for note in cut.source.notes[:2]] == [True, True]
    assert "'L022'" in cut.source.notes[0]
    assert "states 24 samples" in cut.source.notes[1]


def test_a_sample_genotyped_twice_is_not_overwritten(write, panel):
    again = long_rows(2 - panel[["L003"]])
    with pytest.raises(InputError, match="L003"):
        read_genotypes(write(illumina_long(panel, long_rows(panel) + again)))


def test_axioms_ids_follow_the_other_inputs(write, panel):
    genotypes = read_genotypes(write(axiom(panel)), known_samples=["L001.CEL"])
    assert genotypes.samples[1] == "L001.CEL"


def test_blupf90_needs_rows_of_one_length_and_its_own_map(write, panel):
    content = strings_of(panel, "0 1 2 5")
    with pytest.raises(InputError, match="line 24: the calls take 26 characters"):
        read_genotypes(write(content[:-5]))
    places = pd.DataFrame({"SNP_ID": panel.index, "CHR": 1, "POS": 5})
    assert read_genotypes(write(content), map=places).markers["marker"].tolist() == list(panel.index)
    with pytest.raises(InputError, match=r"30 markers without names.* has 29"):
        read_genotypes(write(content), map=places[1:])


@pytest.mark.parametrize("name", ["rqtl csv", "rqtl rotated"])
def test_a_cross_has_traits_and_a_genetic_map(write, panel, name):
    genotypes = read_genotypes(write(WRITERS[name](panel)))
    assert genotypes.traits.data["weight"].to_dict() == {line: 20.5 + j for j, line in enumerate(panel)}
    assert genotypes.traits.roles == {"sex": "label"}
    assert (genotypes.map_unit, *genotypes.markers.iloc[9, 1:3]) == ("cM", "2", 11.25)


def test_a_cross_without_ids(write, panel):
    genotypes = read_genotypes(write(text_of(row[:2] + row[3:] for row in cross_rows(panel))))
    assert not genotypes.has_ids
    assert not genotypes.traits.has_ids


def test_chromosomes_and_positions_in_named_rows(write, panel, same):
    rows = [row[2:] for row in cross_rows(panel, "0 1 2 NA")]
    rows[1][0], rows[2][0] = "Chr", "Pos (Mb)"
    same(genotypes := read_genotypes(write(text_of(rows))), panel)
    assert genotypes.map_unit == "Mb"


def test_vcftools(write, panel, same, chunking):
    content = words(panel, "0 1 2 -1").T.reset_index(drop=True).to_csv(sep="\t", header=False)
    path = write(content, "out.012")
    assert not read_genotypes(path).has_ids
    write("\n".join(panel.columns) + "\n", "out.012.indv")
    write(text_of([("chr2", 10 + i) for i in range(30)], "\t"), "out.012.pos")
    same(genotypes := read_genotypes(path), panel, names=False)
    assert genotypes.markers.iloc[1, :3].tolist() == ["chr2:11", "chr2", 11]
    assert (len(genotypes.source.paths), genotypes.source.notes) == (3, ())
    for end in np.random.default_rng(0).integers(len(content) - 2, size=20):
        with pytest.raises(InputError):
            read_genotypes(write(content[:end], "out.012"))
