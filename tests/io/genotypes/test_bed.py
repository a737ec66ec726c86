import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from bed_reader import open_bed, to_bed

from mmr2.errors import InputError
from mmr2.io import read_genotypes


@pytest.fixture
def bed(tmp_path, calls):
    to_bed(tmp_path / "panel.v1.bed", calls.T)
    return tmp_path / "panel.v1.bed"


@pytest.mark.parametrize("n", [1, 8, 9, 10, 11, 4001])
def test_dosages_equal_bed_readers(tmp_path, n):
    rng = np.random.default_rng(n)
    to_bed(tmp_path / "p.bed", rng.choice([0, 1, 2, np.nan], (n, 70)))
    expected, samples = open_bed(tmp_path / "p.bed").read().T, rng.integers(0, n, 5)
    dosages = pickle.loads(pickle.dumps(read_genotypes(tmp_path / "p.bed").dosages))
    np.testing.assert_array_equal(dosages.read(0, 70), expected)
    block = dosages.read(3, 69, samples)
    np.testing.assert_array_equal(block, expected[3:69, samples])
    assert block.dtype == np.float32
    assert block.flags.c_contiguous


@pytest.mark.parametrize("suffix", ["", ".bed", ".bim", ".fam"])
def test_any_suffix_or_none(bed, suffix):
    assert read_genotypes(f"{bed.with_suffix('')}{suffix}").dosages.shape == (40, 11)


@pytest.mark.parametrize("separator", ["\t", "  "])
def test_marker_table(bed, separator):
    rows = [["1A", "NA", "0", "5", "A", "G"], ["0", ".", "0.5", "5", "0", "TTA"]] * 20
    bed.with_suffix(".bim").write_text("".join(separator.join(row) + "\n" for row in rows))
    markers = read_genotypes(bed).markers.astype(object).fillna("-")
    assert markers[:2].to_numpy().tolist() == [["NA", "1A", 5, "A", "G"], ["0:5", "0", 5, "-", "TTA"]]


def test_gzipped(bed, calls):
    for path in list(bed.parent.iterdir()):
        path.rename(f"{path}.gz").write_bytes(gzip.compress(Path(f"{path}.gz").read_bytes()))
    for source in (f"{bed}.gz", bed.with_suffix("")):
        np.testing.assert_array_equal(read_genotypes(source).dosages.read(0, 40), calls)


def test_fam_traits(bed):
    rows = [f"f 0{i} 0 0 1 {i % 3} {-9 if i == 4 else i / 2} -9\n" for i in range(11)]
    bed.with_suffix(".fam").write_text("".join(rows))
    traits = read_genotypes(bed).traits.data
    assert list(traits) == ["phenotype1", "phenotype2"]
    assert read_genotypes(bed).traits.roles == {"phenotype2": "label"}
    np.testing.assert_array_equal(traits.loc[["00", "01", "04"]], [[np.nan, 0], [1, 0.5], [1, np.nan]])


def test_faults(bed):
    bed.write_bytes(bed.read_bytes()[:-1])
    with pytest.raises(InputError, match="truncated"):
        read_genotypes(bed)
    bim = bed.with_suffix(".bim")
    bim.write_text(bim.read_text()[:-8])
    with pytest.raises(InputError, match=r"\.bim, line 40"):
        read_genotypes(bed)
    bim.unlink()
    with pytest.raises(InputError, match=r"\.bim does not exist"):
        read_genotypes(bed)
