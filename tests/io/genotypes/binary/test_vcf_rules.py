"""The finer rules of VCF, each of which must hold for the BCF of the same data too."""

import numpy as np
import pandas as pd
import pytest

from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.text import files

NAN = np.nan
DS, DEEP = {"vcf_field": "DS"}, {"min_depth": 3}


def everything(genotypes):
    return genotypes.dosages.read(0, len(genotypes.markers))


def warnings_of(genotypes):
    return [note for note in genotypes.source.notes if note.is_warning]


@pytest.mark.parametrize(
    ("records", "options", "ploidy", "expected"),
    [
        (["DP 3 4 5", "GT 0/0 0/1 1/1", "DP 1 . 1"], {}, 2, [[0, 1, 2]]),
        (["GT:DS 0/0 1/1:. 0/1:0.75", "GT:DS ./. ./.:0.5 1/1"], DS, 2, [[0, 2, 0.75], [NAN, 0.5, 2]]),
        (["GT:DS 1:0.75 .:0.5 0/1:1", "GT:DS 1 0 ./.:0.5"], DS, 2, [[1.5, 1, 1], [2, 0, 0.5]]),
        (["GT:DS 1:2 0:0.25 0/1:1"], DS, 2, [[2, 0.25, 1]]),
        (["GT:DS 1:1 0:0.25 0:0"], DS, 1, [[1, 0.25, 0]]),
        (["GT:DS 1:2 0:0.25 0:0"], DS, 2, [[2, 0.25, 0]]),
        (["GT:DS 0/0/0/1:1.25 0/0/0/0:0 0/0/1/1:2"], DS, 4, [[1.25, 0, 2]]),
        (["GT:DP 0/1:2 0/1:3 1/1:120", "GT 0/1 0/0 1/1"], DEEP, 2, [[NAN, 1, 2], [1, 0, 2]]),
        (["GT:AD:DP 0/1:1,1:. 0/1:2,1 1/1:0,1:9"], DEEP, 2, [[NAN, 1, 2]]),
        (["GT:DS:DP 0/1:0.5:2 1:1:3 0/0:0.25"], DS | DEEP, 2, [[NAN, 2, 0.25]]),
    ],
)
def test_vcf_and_bcf(write_vcf, run, records, options, ploidy, expected):
    path = write_vcf(*(f"1 A G {record}" for record in records))
    run("bcftools view -Ob -o v.bcf v.vcf")
    run("bcftools view -Ou -o plain v.vcf")
    read = [
        read_genotypes(path.parent / n, options=ReadOptions(**options)) for n in ("v.vcf", "v.bcf", "plain")
    ]
    for found in read:
        assert found.ploidy == ploidy
        np.testing.assert_array_equal(everything(found), expected)
        pd.testing.assert_frame_equal(found.markers, read[0].markers)
        assert len(found.source.notes) == len(read[0].source.notes)
        assert not warnings_of(found)


def test_leading_phase_marks(write_vcf):
    records = ["GT /0/1 |1|1 0/0", "GT |1 /./. |0/1", "DP:GT 3:|1|0 3:/0/0 1:/1/."]
    found = read_genotypes(write_vcf(*(f"1 A G {record}" for record in records), version="4.4"))
    assert found.ploidy == 2
    np.testing.assert_array_equal(everything(found), [[1, 2, 0], [2, NAN, 1], [1, 0, NAN]])


def test_records_without_alleles_or_calls(write_vcf):
    found = read_genotypes(write_vcf("1 . . GT 0/1 1/1", "1 A G . . ."))
    assert everything(found).tolist() == [[1, 2]]
    assert found.markers[["effect_allele", "other_allele"]].isna().all(axis=None)
    assert any("left out 1 record" in note for note in found.source.notes)
    with pytest.raises(InputError, match="neither GT nor DS"):
        read_genotypes(write_vcf("1 A G DP 3 4"))


def test_min_depth_equals_bcftools_filter(write_vcf, run, monkeypatch):
    monkeypatch.setattr(files, "CHUNK_BYTES", 900)
    rng = np.random.default_rng(0)

    def cell():
        return f"{rng.choice(['0/0', '1|2', '2/2', './.', '1'])}:{rng.integers(10 ** rng.integers(1, 4))}"

    path = write_vcf(*("1 A G,T GT:DP " + " ".join(cell() for _ in range(9)) for _ in range(50)))
    run("bcftools filter -S . -e FMT/DP<12 -o kept.vcf v.vcf")
    found = read_genotypes(path, options=ReadOptions(min_depth=12))
    np.testing.assert_array_equal(everything(found), everything(read_genotypes(path.parent / "kept.vcf")))


def test_reference_calls_without_reads_get_a_warning_unless_they_were_imputed(write_vcf):
    path = write_vcf("1 A G GT:DP 0/0:0 0/1:8 ./.:0", "1 A G GT:AD 0/0:0,0 0/0:4,0 1/1:0,3")
    (note,) = warnings_of(read_genotypes(path))
    assert "in 2 calls (33.3%)" in note
    assert "--min-depth 1" in note.remedy
    assert not warnings_of(read_genotypes(path, options=ReadOptions(min_depth=1)))
    assert not warnings_of(read_genotypes(write_vcf("1 A G GT:DP 0/0:0 0/1:0 1/1:5")))
    found = read_genotypes(write_vcf("1 A G GT 0/0 0/1"), options=ReadOptions(min_depth=1))
    assert "removed nothing" in warnings_of(found)[0]


@pytest.mark.parametrize("kind", ["z", "b"])
def test_a_file_cut_between_bgzf_blocks(write_vcf, run, kind):
    path = write_vcf("1 A G GT 0/0 0/1").with_name("packed")
    run(f"bcftools view -O{kind} -o packed v.vcf")
    assert everything(read_genotypes(path)).tolist() == [[0, 1]]
    path.write_bytes(path.read_bytes()[:-28])
    with pytest.raises(InputError, match="lacks the end marker"):
        read_genotypes(path)
