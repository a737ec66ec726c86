import numpy as np
import pandas as pd
import pytest

import mmr2
from mmr2.errors import InputError
from mmr2.io import ReadOptions, read_genotypes
from mmr2.io.genotypes.positions import markers_in_base_pairs

BASE_PAIRS = 100_000_001 + 137_351 * np.arange(30)


def map_of(panel, name, positions):
    return pd.DataFrame({"marker": panel.index, "chrom": 1, name: positions})


@pytest.mark.parametrize(
    ("name", "given", "unit"),
    [("pos", None, "unknown"), ("pos", "Mb", "Mb"), ("Position (Mb)", None, "Mb"), ("cM", None, "cM")],
)
def test_positions_keep_their_decimals_and_unit(write, panel, name, given, unit, chunking):
    places, options = map_of(panel, name, BASE_PAIRS / 1e6), ReadOptions(map_unit=given)
    table = pd.concat([places.set_index("marker"), panel], axis=1).rename_axis("marker")
    for genotypes in (
        read_genotypes(panel.T, map=places, options=options),
        read_genotypes(panel.T, map=write(places.to_csv(index=False, sep=";", decimal=",")), options=options),
        read_genotypes(write(table.to_csv()), options=options),
    ):
        assert genotypes.markers["pos"].tolist() == list(BASE_PAIRS / 1e6)
        assert genotypes.map_unit == unit
        physical = markers_in_base_pairs(genotypes)["pos"]
        assert physical.tolist() == list(BASE_PAIRS) if unit == "Mb" else physical.isna().all()


def test_base_pairs_are_preferred_and_stay_whole(panel):
    places = map_of(panel, "pos_cM", 0.5).assign(bp=BASE_PAIRS.astype(float))
    physical = read_genotypes(panel.T, map=places)
    assert (physical.map_unit, physical.markers["pos"].dtype) == ("bp", "Int64")
    assert set(read_genotypes(panel.T, map=places, options=ReadOptions(map_unit="cM")).markers["pos"]) == {
        0.5
    }


def test_units_are_not_mixed(panel):
    table = pd.concat([map_of(panel, "pos", BASE_PAIRS).set_index("marker"), panel], axis=1)
    markers = read_genotypes(table, map=map_of(panel, "cM", 2.5)[1:]).markers
    assert markers["pos"].tolist() == [pd.NA] + [2.5] * 29


@pytest.fixture
def analyse(panel):
    """Markers 3, 4 and 20 are the same, and explain the trait."""
    panel.iloc[[3, 4, 20]] = panel.iloc[3].fillna(1).to_numpy()
    trait = pd.DataFrame({"y": 5 * panel.iloc[3] + np.random.default_rng(0).normal(size=24)})

    def analyse(places, **options):
        kinship = pd.DataFrame(np.diag(np.linspace(1, 2, 24)), panel.columns, panel.columns)
        study = mmr2.load_study(pheno=trait, geno=panel.T, map=places, kinship=kinship, pcs=0, **options)
        return mmr2.analyze(study, clump_kb=137.351, compare=False, loci=True)

    return analyse


@pytest.mark.parametrize(("unit", "size"), [("bp", 1), ("kb", 1e3), ("Mb", 1e6)])
def test_clumping_and_tables_respect_the_unit(panel, analyse, tmp_path, unit, size):
    analysis = analyse(map_of(panel, "pos", BASE_PAIRS / size), map_unit=unit)
    mmr2.write_results(analysis, tmp_path / "out", report=unit == "Mb")
    loci = pd.read_csv(tmp_path / "out" / "loci.tsv", sep="\t")
    assert loci["members"].tolist() == ["snp03x,snp04x", "snp20x"]
    assert loci["end"].tolist() == list(BASE_PAIRS[[4, 20]] / size)
    scan = pd.read_csv(next((tmp_path / "out" / "scan").iterdir()), sep="\t")
    assert scan["pos"].tolist() == list(BASE_PAIRS / size)
    if unit == "Mb":
        page = (tmp_path / "out" / "report.html").read_text()
        assert "Position (Mb)" in page
        assert ">100.549405<" in page


@pytest.mark.parametrize(("name", "message"), [("cM", "are in cM"), ("pos", "Mb, kb or cM. Give --map-unit")])
def test_clumping_by_kb_needs_a_physical_unit(panel, analyse, name, message):
    with pytest.raises(InputError, match=f"--clump-kb.*{message}"):
        analyse(map_of(panel, name, BASE_PAIRS / 1e6))


@pytest.mark.parametrize(("suffix", "other"), [("_G", "A"), ("_G(/T)", "T"), ("_G..T.", "T")])
def test_names_with_an_allele_suffix(write, panel, same, suffix, other):
    bim = write("".join(f"1 {name} 0 {k + 1} A G\n" for k, name in enumerate(panel.index)))
    same(genotypes := read_genotypes(panel.T.add_suffix(suffix), map=bim), panel)
    assert genotypes.markers.iloc[4].tolist() == ["snp04x", "1", 5, "G", other]


def test_plinks_negative_positions_leave_markers_out(write, panel, same):
    out = np.isin(np.arange(30), [0, 7, 8, 29])
    lines = [f"1 {name} 0 {-k - 1 if out[k] else k}\n" for k, name in enumerate(panel.index)]
    for order in (lines, lines[::-1]):
        same(genotypes := read_genotypes(panel.T, map=write("".join(order))), panel[~out])
        assert "left out 4 markers" in genotypes.source.notes[0]


def test_a_plink_map_with_only_centimorgans(write, panel):
    genotypes = read_genotypes(panel.T, map=write("".join(f"1 {name} 1.5 0\n" for name in panel.index)))
    assert (genotypes.map_unit, set(genotypes.markers["pos"])) == ("cM", {1.5})


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Index\tName\tChromosome\tPosition\tGenTrain Score\tSNP", "{k}\t{name}\t2\t{k}\t0.8\t[A/G]"),
        ("Probe Set ID,dbSNP RS ID,Chromosome,Physical Position", "AX-{k},{name},2,{k}"),
        ("IlmnID,Name,SNP,Chr,MapInfo", "{name}-0_T_F,{name},[A/G],2,{k}"),
    ],
)
def test_the_maps_of_chips(write, panel, header, row):
    lines = [header, *(row.format(k=k, name=name) for k, name in enumerate(panel.index))]
    markers = read_genotypes(panel.T, map=write("\n".join(lines))).markers
    assert markers.iloc[7, :3].tolist() == ["snp07x", "2", 7]


def test_chromosomes_as_a_spreadsheet_leaves_them(write):
    chromosomes = ["1.0", "1.20E+01", "#N/A", "3E", "1e2", ""]
    content = "marker,chr,pos,a,b\n" + "".join(f"m{k},{name},5,0,2\n" for k, name in enumerate(chromosomes))
    assert read_genotypes(write(content)).markers["chrom"].tolist() == ["1", "12", pd.NA, "3E", "1e2", pd.NA]
