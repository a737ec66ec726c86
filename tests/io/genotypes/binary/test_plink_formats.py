"""The files that PLINK 1.9, PLINK 2 and bcftools write, against the .bed of the same data."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from bgen import BgenWriter

import mmr2
from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes

NAN = np.nan
EXPORTS = [
    ("plink1.9 --recode", "e.ped e.map e"),
    ("plink1.9 --recode tab", "e.ped"),
    ("plink2 --export ped", "e.ped"),
    ("plink1.9 --recode transpose", "e.tped e.tfam e"),
    ("plink2 --export tped", "e.tped"),
    ("plink2 --make-pgen", "e.pgen e.pvar e.psam e"),
    ("plink2 --make-pgen vzs", "e.pvar.zst e"),
    ("plink2 --make-bpgen", "e.pgen e.bim e"),
    ("plink2 --export bgen-1.1", "e.bgen"),
    ("plink2 --export bgen-1.2 bits=8", "e.bgen e.sample e"),
    ("plink2 --export bgen-1.3 sample-v2 id-paste=iid", "e.bgen"),
    ("plink2 --export bcf id-paste=iid", "e.bcf"),
]


def everything(genotypes):
    return genotypes.dosages.read(0, len(genotypes.markers))


@pytest.mark.parametrize(("export", "names"), EXPORTS)
def test_a_format_equals_the_bed(panel, run, export, names):
    run(f"{export} --bfile p --out e")
    if ".ped" in names or ".tped" in names:  # text keeps no order of alleles, so PLINK chooses again
        run(f"plink1.9 --{'file' if '.ped' in names else 'tfile'} e --allow-no-sex --make-bed --out p")
    expected = read_genotypes(panel)
    for name in names.split():
        found = read_genotypes(panel.parent / name)
        assert list(found.samples) == list(expected.samples)
        assert found.source.notes == ()
        pd.testing.assert_frame_equal(found.markers, expected.markers)
        np.testing.assert_array_equal(everything(found), everything(expected))
    dosages, some = pickle.loads(pickle.dumps(found.dosages)), np.array([7, 2, 2, 29])
    with ThreadPoolExecutor(3) as pool:
        blocks = list(pool.map(lambda start: dosages.read(start, start + 7, some), range(0, 60, 7)))
    assert all(block.dtype == np.float32 and block.flags.c_contiguous for block in blocks)
    np.testing.assert_array_equal(np.concatenate(blocks), everything(expected)[:, some])
    if name != "e.bcf":
        scans = [mmr2.scan(mmr2.load_study(geno=g), model="K").table for g in (panel.parent / name, panel)]
        pd.testing.assert_frame_equal(*scans)


@pytest.mark.parametrize("export", ["--make-pgen", "--export bgen-1.2", "--export ped", "--export tped"])
def test_chromosomes_join(panel, run, export):
    for chromosome in "123":
        run(f"plink2 --bfile p --chr {chromosome} {export} --out chr{chromosome}")
    found, expected = read_genotypes(panel.parent / "chr*"), read_genotypes(panel)
    assert found.source.notes == ()
    assert found.pairs.equals(expected.pairs)
    flipped = (found.markers["other_allele"] != expected.markers["other_allele"]).to_numpy(bool)[:, None]
    np.testing.assert_array_equal(
        np.where(flipped, 2 - everything(found), everything(found)), everything(expected)
    )


@pytest.mark.parametrize(
    ("export", "counts_a1"), [("plink1.9 --recode A-transpose", 1), ("plink2 --export Av", 0)]
)
def test_traw(panel, run, export, counts_a1):
    run(f"{export} --bfile p --out e")
    found, expected = read_genotypes(panel.parent / "e.traw"), read_genotypes(panel)
    assert found.samples[0] == "F_s0"
    assert found.pairs.equals(expected.pairs)
    counted = expected.markers["effect_allele" if counts_a1 else "other_allele"]
    assert found.markers["effect_allele"].equals(counted)
    np.testing.assert_array_equal(everything(found), abs(2 * (1 - counts_a1) - everything(expected)))


def test_traw_names_are_split_only_where_that_is_sure(write):
    path = write("CHR SNP (C)M POS COUNTED ALT a_b_a_b 0_c_d e_f_g h_i_j\n1 m 0 5 0 G 0 1 1 0\n")
    found = read_genotypes(path, known_samples=["f_g"])
    assert list(found.pairs) == [("a_b", "a_b"), ("0", "c_d"), ("e", "f_g"), ("h_i_j", "h_i_j")]
    assert everything(found).tolist() == [[0, 1, 1, 0]]
    assert found.markers["effect_allele"].isna().all()


@pytest.mark.parametrize(("export", "name"), [("--make-pgen", "e.pgen"), ("--export bgen-1.2", "e.bgen")])
def test_dosages_phase_haploid_calls_and_phenotypes(write_vcf, write, run, export, name):
    path = write_vcf("1 A G GT:DS 0/0 0/1:0.75 ./.", "1 A G GT 0|1 1|1 1|0", "X C T GT:DS 1 0:0.25 0/1")
    write("#IID SEX height sick site\ns0 1 1.5 1 a\ns1 1 -9 2 b\ns2 2 3 0 a\n", "in.psam")
    run(f"plink2 --vcf v.vcf dosage=DS --psam in.psam {export} --out e")
    found = read_genotypes(path.parent / name)
    np.testing.assert_allclose(everything(found), [[0, 0.75, NAN], [1, 2, 1], [2, 0.5, 1]], atol=1e-4)
    assert found.markers["effect_allele"].tolist() == ["G", "G", "T"]
    np.testing.assert_array_equal(found.traits.data["height"], [1.5, NAN, 3])
    assert found.traits.data["sick"].diff().iloc[1] == 1
    assert np.isnan(found.traits.data["sick"]["s2"])


def test_a_multiallelic_pgen_equals_its_vcf(write_vcf, run):
    path = write_vcf("1 A G GT 0/1 0/0 1/1", "1 A G,T,C GT 1/2 3/3 ./.", "1 T . GT 0/0 0/0 0/0")
    run("plink2 --vcf v.vcf --make-pgen --out e")
    found, expected = read_genotypes(path.parent / "e"), read_genotypes(path)
    pd.testing.assert_frame_equal(found.markers, expected.markers)
    np.testing.assert_array_equal(everything(found), everything(expected))
    np.testing.assert_array_equal(found.dosages.read(2, 4), everything(expected)[2:4])


def test_polyploid_and_multiallelic_bgen_with_an_index(tmp_path):
    with BgenWriter(tmp_path / "t.bgen", 2, samples=["a", "b"]) as writer:
        writer.add_variant("v", "m1", "01", 5, ["A", "G"], np.eye(5)[[1, 4]], ploidy=4)
        writer.add_variant("m2", ".", "01", 6, ["A", "C", "T"], np.eye(6)[[3, 2]])  # AT and CC
    found = read_genotypes(tmp_path / "t.bgen")
    assert found.ploidy == 4
    assert found.markers[["marker", "chrom", "effect_allele"]].to_numpy().tolist() == [
        ["m1", "1", "A"],
        ["m2_C", "1", "C"],
        ["m2_T", "1", "T"],
    ]
    assert found.dosages.read(0, 1).tolist() == [[3, 0]]
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(found.dosages.read, 1, 3).result().tolist() == [[0, 4], [2, 0]]


def test_the_ids_of_a_bgen(panel, run):
    run("plink2 --bfile p --export bgen-1.2 --out e")
    run("plink2 --bfile p --export bgen-1.1 --out old")
    sample = panel.parent / "e.sample"
    lines = sample.read_text().splitlines(keepends=True)
    for kept, message in ((lines[:2] + lines[:1:-1], "another order"), (lines[:-1], "has 29")):
        sample.write_text("".join(kept))
        with pytest.raises(InputError, match=message):
            read_genotypes(sample)
    sample.unlink()
    assert read_genotypes(panel.parent / "e").samples[0] == "F_s0"
    (panel.parent / "old.sample").unlink()
    assert not read_genotypes(panel.parent / "old").has_ids


@pytest.mark.parametrize(
    ("export", "table", "column"),
    [("--make-bed", "e.bim", 3), ("--make-pgen", "e.pvar", 1), ("--export ped", "e.map", 3)],
)
def test_negative_positions_are_left_out_as_plink_leaves_them_out(panel, run, export, table, column):
    run(f"plink2 --bfile p {export} --out e")
    path, before = panel.parent / table, read_genotypes(panel.parent / "e")
    rows, skipped = [line.split("\t") for line in path.read_text().splitlines()], [0, 1, *range(9, 40), 59]
    for k in skipped:
        rows[k - 60][column] = "-" + rows[k - 60][column]
    path.write_text("".join("\t".join(row) + "\n" for row in rows))
    flag = {"e.bim": "--bfile", "e.pvar": "--pfile", "e.map": "--pedmap"}[table]
    run(f"plink2 {flag} e --make-bed --out kept")
    found = read_genotypes(path)
    assert found.markers["marker"].equals(read_genotypes(panel.parent / "kept").markers["marker"])
    assert "34 markers with a negative position" in found.source.notes[0]
    expected = np.delete(everything(before), skipped, axis=0)
    np.testing.assert_array_equal(np.concatenate(list(found.blocks(4))), expected)


@pytest.mark.parametrize(
    ("calls", "expected", "effect"),
    [
        (["1 1 2 2", "1 2 2 2", "1 1 0 0"], [[0, 1, 0], [0, 0, NAN]], ["2", "-"]),
        (["AA CC", "AG 00", "AA CT"], [[0, 1, 0], [0, NAN, 1]], ["G", "T"]),
        (["1 1 0 0", "0 1 0 0", "9 9 1 1"], [[0, 1, NAN], [0, 0, 2]], ["0", "1"]),
        (["A A - -", "A B B B", "N N B B"], [[0, 1, NAN], [NAN, 0, 0]], ["B", "-"]),
        (["A A G G", "A - G G", "A A G 0"], [[0, 1, 0], [0, 0, NAN]], ["-", "-"]),
        (["A A G G", "C C G G", "A T G G"], [[0, 2, 0], [0, 0, 1], [0, 0, 0]], ["C", "T", "-"]),
    ],
)
def test_the_alleles_of_a_ped(write, calls, expected, effect):
    write("1 m1 5\n1 m2 7\n", "t.map")
    path = write("# made\n" + "".join(f"f s{i} 0 0 1 -9 {row}\n" for i, row in enumerate(calls)), "t.ped")
    found = read_genotypes(path)
    np.testing.assert_array_equal(everything(found), expected)
    assert found.markers["effect_allele"].fillna("-").tolist() == effect


def test_a_ped_takes_a_map_from_elsewhere_and_refuses_one_that_does_not_fit(write):
    path = write("f a 0 0 1 -9 1 1 1 2\nf b 0 0 1 -9 1 2 2 2\n", "t.ped")
    places = write("1 x 0 5\n1 y 0 7\n", "other.map")
    assert read_genotypes(path, map=places).markers["marker"].tolist() == ["x", "y"]
    write("1 w 0 4\n1 x 0 5\n1 y 0 7\n1 z 0 9\n", "t.map")
    with pytest.raises(InputError, match="found 10 columns"):
        read_genotypes(path)


@pytest.mark.parametrize(
    ("export", "module"),
    [("--make-pgen", "pgenlib"), ("--export bgen-1.2", "bgen"), ("--export bcf", "cyvcf2")],
)
def test_a_missing_library_prints_its_install_command(panel, run, monkeypatch, export, module):
    run(f"plink2 --bfile p {export} --out e")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r'pip install "\.\[(pgen|bgen|bcf)\]"'):
        read_genotypes(panel.parent / "e.*")


def test_a_prefix_of_several_formats_is_the_bed_unless_another_is_named(panel, run):
    run("plink2 --bfile p --make-pgen --out p")
    assert read_genotypes(panel.parent / "p").source.format == "PLINK .bed"
    options = ReadOptions(geno_format="pgen")
    assert read_genotypes(panel.parent / "p", options=options).source.format == "PLINK .pgen"


@pytest.mark.parametrize(
    ("export", "names"),
    [
        ("--make-pgen", "e.pgen e.pvar e.psam"),
        ("--export bgen-1.2", "e.bgen e.sample"),
        ("--export ped", "e.ped e.map"),
        ("--export tped", "e.tped e.tfam"),
        ("--export Av", "e.traw"),
        ("--export bcf", "e.bcf"),
    ],
)
def test_damage_gives_a_sound_result_or_an_input_error(panel, run, export, names):
    run(f"plink2 --bfile p {export} --out e")
    rng, refused, paths = np.random.default_rng(0), 0, [panel.parent / name for name in names.split()]
    for path in paths * 30:
        whole = path.read_bytes()
        at, cut = rng.integers(len(whole) // rng.choice([1, 20])), rng.choice([0, 1, 1, 9, len(whole)])
        path.write_bytes(
            whole[:at]
            + bytes(rng.choice(list(b"\0\xff\t\n-0A#"), rng.integers(2)).tolist())
            + whole[at + cut :]
        )
        try:
            found = read_genotypes(paths[0])
            values = everything(found)
            assert values.shape == (len(found.markers), len(found.samples))
            assert not ((values < 0) | (values > found.ploidy)).any()
        except InputError:
            refused += 1
        path.write_bytes(whole)
    assert refused > 5
