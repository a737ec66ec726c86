import numpy as np
import pytest

from tests.support import run_peer


@pytest.fixture
def run(tmp_path):
    """Run a peer program in the test's folder."""

    def run(command):
        program, *arguments = command.split()
        limits = ["--memory", "700", "--threads", "1"] if program.startswith("plink") else []
        run_peer(tmp_path, program, *arguments, *limits)

    return run


@pytest.fixture
def write_vcf(tmp_path):
    """Write records of CHROM, REF, ALT, FORMAT and the calls, separated by spaces."""

    def write_vcf(*records, name="v.vcf", version="4.2"):
        samples = [f"s{j}" for j in range(len(records[0].split()) - 4)]
        keys = {"GT": "1,Type=String", "DS": "A,Type=Float", "DP": "1,Type=Integer", "AD": "R,Type=Integer"}
        lines = [f"##fileformat=VCFv{version}", *(f"##contig=<ID={c}>" for c in "123X")]
        lines += [f'##FORMAT=<ID={key},Number={kind},Description="">' for key, kind in keys.items()]
        lines.append(" ".join(["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT", *samples]))
        for i, record in enumerate(records):
            chrom, ref, alt, rest = record.split(" ", 3)
            lines.append(f"{chrom} {10_000_000 + i} m{i} {ref} {alt} . PASS . {rest}")
        (tmp_path / name).write_text("\n".join(lines).replace(" ", "\t") + "\n")
        return tmp_path / name

    return write_vcf


@pytest.fixture
def panel(write_vcf, run, tmp_path):
    """p.bed as PLINK 1.9 makes it, with the minor allele as A1, and the VCF that it came from."""
    rng, n = np.random.default_rng(0), 30
    copies = rng.binomial(2, rng.uniform(0.1, 0.9, (60, 1)), (60, n))
    copies[rng.random(copies.shape) < 0.03] = 3
    copies[5] = 0
    cells = np.array(["0/0", "0/1", "1/1", "./."])[copies]
    alleles = [" ".join(rng.permutation(["A", "C", "G", "TTA"])[:2]) for _ in cells]
    write_vcf(*(f"{1 + i // 20} {alleles[i]} GT {' '.join(row)}" for i, row in enumerate(cells)))
    (tmp_path / "y").write_text("".join(f"F s{j} {y:.3f}\n" for j, y in enumerate(rng.normal(size=n))))
    run("plink1.9 --vcf v.vcf --const-fid F --pheno y --allow-no-sex --make-bed --out p")
    return tmp_path / "p.bed"
