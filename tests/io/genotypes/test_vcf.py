import gzip
import sys

import numpy as np
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.text import files

NAN = np.nan
NO_WHEEL = "scikit-allel has no wheel for this Python or platform"


@pytest.fixture(params=["as installed", "without scikit-allel"])
def either_parser(request, monkeypatch):
    if request.param == "without scikit-allel":
        monkeypatch.setitem(sys.modules, "allel", None)


def vcf(*records):
    """Each record is ALT, FORMAT and three calls, separated by spaces."""
    lines = ["##fileformat=VCFv4.2", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT 007 b c"]
    for i, record in enumerate(records):
        alt, rest = record.split(" ", 1)
        lines.append(f"1A {i + 1} . A {alt} . PASS . {rest}")
    return "\n".join(lines).replace(" ", "\t") + "\n"


def everything(genotypes):
    return genotypes.dosages.read(0, len(genotypes.markers))


@pytest.mark.parametrize("chunk", [40, 10_000])
@pytest.mark.parametrize(
    ("records", "ploidy", "expected"),
    [
        (["G GT 0/0 0|1 1/1"], 2, [[0, 1, 2]]),
        (["G GT ./. . 1/1"], 2, [[NAN, NAN, 2]]),
        (["G GT 1/. ./1 0/1"], 2, [[NAN, NAN, 1]]),
        (["G GT 0/0/1/1 1/1/1/1 0/0/0/."], 4, [[2, 4, NAN]]),
        (["G GT 1 0 ."], 1, [[1, 0, NAN]]),
        (["G GT 1 0/1 1/."], 2, [[2, 1, NAN]]),
        (["G GT 1 0 1", "G GT 0/1 0/0 1/1"], 2, [[2, 0, 2], [1, 0, 2]]),
        (["G GT 0/1 0/0 1/1", "G GT 0/0/0/1 0/1/1/1 ."], 4, [[2, 0, 4], [1, 3, NAN]]),
        (["G,T GT 1/2 2/2 ./."], 2, [[1, 0, NAN], [1, 2, NAN]]),
        (["G,T,C,AT GT 4/4 0/3 0/0"], 2, [[0, 0, 0], [0, 0, 0], [0, 1, 0], [2, 0, 0]]),
        ([". GT 0/0 ./. 0/0"], 2, [[0, NAN, 0]]),
        (["G DS 0.25 . 2"], 2, [[0.25, NAN, 2]]),
        (["G GT:DP -1/-1:0 :3 1/1:4", "G GT 0/1 0/0 1/1"], 2, [[NAN, NAN, 2], [1, 0, 2]]),
        (["G DP:DS 3:nan 4 5:+.5e-0:x"], 2, [[NAN, NAN, 0.5]]),
        (["G DS 0.25 0 1"], 2, [[0.25, 0, 1]]),
        (["G,T DS 0.5,1 0,2 ."], 2, [[0.5, 0, NAN], [1, 2, NAN]]),
        (["G GT:DP 0/1:5 1/1 .", "G DS 0.5 1.5 0"], 2, [[1, 2, NAN], [0.5, 1.5, 0]]),
    ],
)
def test_calls(either_parser, write, monkeypatch, records, ploidy, expected, chunk):
    monkeypatch.setattr(files, "CHUNK_BYTES", chunk)
    genotypes = read_genotypes(write(vcf(*records)))
    assert genotypes.ploidy == ploidy
    np.testing.assert_array_equal(everything(genotypes), expected)


def random_record(rng, ploidy):
    """Mostly sound calls, with some that are short, long, partly missing or damaged."""

    def call():
        size = ploidy if rng.random() < 0.8 else rng.integers(1, ploidy + 2)
        text = rng.choice(["/", "|"]).join(rng.choice(list("012."), size, p=[0.4, 0.3, 0.15, 0.15]))
        return text if rng.random() < 0.97 else rng.choice(["10/1", "0/11", "0/", "/1", "A/1", "0-1", "0/1x"])

    layout = rng.choice(["{}", "{}:7", "1:{}"], p=[0.5, 0.45, 0.05])
    keys = layout.replace("7", "DP").replace("1", "DP").format("GT")
    alt = ",".join("G" * size for size in range(1, rng.choice([3, 13])))
    return " ".join([alt, keys, *(layout.format(call()) for _ in range(3))])


def random_dosage_record(rng, ploidy):
    alternates = rng.integers(1, 3)

    def dosage():
        if rng.random() < 0.9:
            return f"{rng.uniform(0, ploidy / alternates):.{rng.integers(12)}{rng.choice(['f', 'e'])}}"
        return rng.choice(["", ".", ".", ".", "NaN", "-nan", "+.5", "1.", "-0", "1e999", "1e-999", "1e", "x"])

    def cell():
        fields = {
            "GT": "/".join(rng.choice(list("01."), rng.choice([ploidy, ploidy, 1]))),
            "DP": str(rng.integers(3)),
            "DS": ",".join(dosage() for _ in range(alternates + rng.choice([0, 0, 0, 1]))),
        }
        return ":".join([fields[key] for key in keys.split(":")][: rng.choice([1, 3, 3, 3])]) or "."

    keys = rng.choice(["DS", "GT:DS", "GT:DP:DS", "DS:GT"])
    return " ".join([",".join(["G", "T"][:alternates]), keys, cell(), cell(), cell()])


def outcome(path, **options):
    try:
        genotypes = read_genotypes(path, options=ReadOptions(**options))
    except InputError as error:
        return str(error)
    return np.nan_to_num(everything(genotypes), nan=-1).tolist(), genotypes.ploidy, genotypes.source.notes


@pytest.mark.parametrize(("record", "field"), [(random_record, "GT"), (random_dosage_record, "DS")])
def test_dosages_notes_and_errors_are_the_same_without_scikit_allel(write, monkeypatch, record, field):
    pytest.importorskip("allel", reason=NO_WHEEL)
    rng, refused = np.random.default_rng(1), 0
    for ploidy in [1, 2, 2, 4] * 25:
        path = write(vcf(*(record(rng, ploidy) for _ in range(3))))
        found = outcome(path, vcf_field=field)
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "allel", None)
            assert found == outcome(path, vcf_field=field), path.read_text()
        refused += isinstance(found, str)
    assert 5 < refused < 60


def test_plain_calls_are_read_as_the_parser_reads_them(write, monkeypatch):
    def none_plain(lines, samples, ploidy):
        return np.zeros((ploidy, len(lines), samples), np.int8), np.zeros(len(lines), bool)

    rng, refused = np.random.default_rng(0), 0
    for ploidy in [1, 2, 2, 4] * 50:
        path = write(vcf(*(random_record(rng, ploidy) for _ in range(3))))
        found = outcome(path)
        with monkeypatch.context() as patch:
            patch.setattr("mmr2.io.genotypes.formats.vcf.fields.plain_calls", none_plain)
            assert found == outcome(path), path.read_text()
        refused += isinstance(found, str)
    assert 10 < refused < 100


def test_the_field_can_be_chosen(write):
    path = write(vcf("G GT:DS 0/1:0.75 0/0:0 1/1:1.5"))
    assert "--vcf-field DS" in read_genotypes(path).source.notes[0]
    assert everything(read_genotypes(path, options=ReadOptions(vcf_field="DS"))).tolist() == [[0.75, 0, 1.5]]


def test_markers_and_gzip_without_a_suffix(write):
    long = "ACGT" * 100
    genotypes = read_genotypes(
        write(gzip.compress(vcf(f"G,{long} GT 0/1 0/2 0/0").replace("\n", "\r\n").encode()))
    )
    assert list(genotypes.samples) == ["007", "b", "c"]
    assert genotypes.markers.to_numpy().tolist() == [
        ["1A:1_G", "1A", 1, "G", "A"],
        [f"1A:1_{long}", "1A", 1, long, "A"],
    ]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("G GT 0/0 0/1", "line 4: the record has 11 fields, not 12"),
        ("G GT 0/0 0/1 0/0 0/0", "line 4: the record has 13 fields"),
        ("G GT 0/0 0/2 0/0", "line 4: a call names an allele"),
        ("G GT 0/0 0/256 0/0", "line 4: a call names an allele"),
        ("G GT 0/0 1/ 0/0", "line 4: GT of 'b' is '1/'"),
        ("G DP:DS 1:0 1:1e 1:0", "line 4: DS of 'b' is '1e'"),
        ("G GT 0/0 A/G 0/0", "line 4: GT of 'b' is 'A/G'"),
        ("G GT 0/0 0/1 1/", "line 4: the last call"),
        ("G GT 0/0 0/1 1", "line 4: the last call"),
        ("G DS 0 x 1", "line 4: DS of 'b' is 'x'"),
        ("G DS 0 7 1", "line 4: the genotype 7"),
    ],
)
def test_faults(either_parser, write, record, message):
    with pytest.raises(InputError, match=message):
        read_genotypes(write(vcf("G GT 0/0 0/1 1/1", record).rstrip()))


def test_no_records_and_too_low_a_ploidy(write):
    with pytest.raises(InputError, match="no records"):
        read_genotypes(write(vcf()))
    with pytest.raises(InputError, match="line 3: a call has 4 alleles"):
        read_genotypes(write(vcf("G GT 0/0/1/1 . .")), options=ReadOptions(ploidy=2))


def test_a_tassel_vcf_equals_a_plain_count_and_its_genotype_array(shared):
    path = shared / "data" / "formats" / "maize_chr9_10thin40000.recode.vcf"
    rows = [line.split("\t")[9:] for line in path.read_text().splitlines() if line[0] != "#"]
    expected = [[NAN if "." in call[:3] else call[:3].count("1") for call in row] for row in rows]
    np.testing.assert_array_equal(everything(read_genotypes(path)), expected)
    allel = pytest.importorskip("allel", reason=NO_WHEEL)
    calls = allel.GenotypeArray(allel.read_vcf(str(path))["calldata/GT"])
    np.testing.assert_array_equal(everything(read_genotypes(calls)), expected)
