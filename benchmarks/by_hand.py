"""Sets each hand-written part beside its library, by the CPU time of a whole run on one thread.

A part stays only if it saves a tenth of the run that uses it most.
"""

import io
import resource
import statistics
import sys
from collections.abc import Callable
from typing import Any

import click
from measure import WORK, Command, measure, print_header, print_row


def bed() -> None:
    from bed_reader import open_bed

    from mmr2.io.genotypes.formats.bed import BedDosages

    def read(self: BedDosages, start: int, stop: int, samples: Any = None) -> Any:
        markers, individuals = self.shape
        file = open_bed(self.path, iid_count=individuals, sid_count=markers, num_threads=1)
        return file.read((samples, slice(start, stop)), dtype="float32", order="F").T

    _replace(BedDosages, "read", read)


def vcf() -> None:
    import numpy as np

    from mmr2.io.genotypes.formats.vcf import fields

    def none_plain(lines: list[bytes], samples: int, ploidy: int) -> Any:
        return np.empty((ploidy, len(lines), samples), np.int8), np.zeros(len(lines), bool)

    _replace(fields, "plain_calls", none_plain)


def numbers() -> None:
    """Arrow cannot round to significant digits, so numpy still does that."""
    import pyarrow as pa

    from mmr2.report.files import number_text

    def by_arrow(values: Any) -> Any:
        return pa.array(number_text._round(values, number_text.SCAN_DIGITS), from_pandas=True).cast("string")

    _replace(number_text, "_scientific", by_arrow)


def font() -> None:
    from mmr2.report.pages import export

    _replace(export, "use_slim_font", lambda figure: None)


def svg() -> None:
    """Each sketch is also drawn with bare artists and no axes: the least that matplotlib could cost."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    from mmr2.report.pages.blocks import Sketch

    original = Sketch.__init__

    def draw(self: Sketch, *arguments: Any, **named: Any) -> None:
        original(self, *arguments, **named)
        figure = Figure()
        for shape in self.shapes:
            if shape.tag == "text":
                figure.text(0.5, 0.5, shape.text)
            else:
                figure.add_artist(Circle((0.5, 0.5), 0.1))
        figure.savefig(io.BytesIO(), format="svg")

    _replace(Sketch, "__init__", draw)


def _replace(owner: object, name: str, replacement: Callable[..., Any]) -> None:
    """Fails if the hand-written part is gone, rather than comparing a run with itself."""
    getattr(owner, name)
    setattr(owner, name, replacement)


PARTS = {
    "bed": (bed, ".bed decoder", "bed-reader"),
    "vcf": (vcf, "VCF fast path", "scikit-allel alone"),
    "numbers": (numbers, "Number formatting", "Arrow's cast"),
    "font": (font, "Font slimming", "matplotlib's own embedding"),
    "svg": (svg, "SVG sketches", "matplotlib's SVG"),
}


def job(part: str, markers: int) -> tuple[str, Command]:
    """The run in which the part has its largest share."""
    import numpy as np
    import pandas as pd
    from panels import as_text, simulated

    if part == "font":
        return "`mmr2 demo`", ["demo"]
    markers //= {"vcf": 10, "svg": 100}.get(part, 1)
    panel, size = simulated(300, markers), f"300 × {markers:,}"
    geno = as_text(panel, ".vcf") if part == "vcf" else panel.with_suffix(".bed")
    inputs, traits = ["--geno", geno, "--threads", "1", "--pheno"], panel.with_suffix(".csv")
    if part == "svg":
        few = pd.read_csv(traits, index_col=0)
        many = few @ np.random.default_rng(1).normal(size=(few.shape[1], 100))
        many.add_prefix("trait").to_csv(traits := WORK / "hundred_traits.csv")
        return f"Report of 100 traits, {size}", ["analyze", *inputs, traits]
    return f"Scan, {size}", ["scan", *inputs, traits, "--trait", "trait0", "--model", "K", "--no-report"]


def cpu_seconds(swapped: str, arguments: Command) -> float:
    one_thread = ["env", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    measure(
        [
            *one_thread,
            sys.executable,
            __file__,
            "--swap",
            swapped,
            *arguments,
            "--out",
            "by_hand",
            "--overwrite",
        ]
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option("--rounds", default=3, help="Alternating runs of each version.")
@click.option("--markers", default=1_000_000, help="Markers in the largest panel.")
def main(parts: tuple[str, ...], rounds: int, markers: int) -> None:
    WORK.mkdir(exist_ok=True)
    print_header("By hand", "Library", "Run", "CPU by hand", "CPU with the library", "Saved")
    for part in parts or PARTS:
        name, arguments = job(part, markers)
        pairs = [(cpu_seconds("", arguments), cpu_seconds(part, arguments)) for _ in range(rounds)]
        saved = statistics.median(1 - ours / theirs for ours, theirs in pairs)
        seconds = [f"{statistics.median(column):.1f} s" for column in zip(*pairs, strict=True)]
        print_row(*PARTS[part][1:], name, *seconds, f"{saved:.0%}")


def run_swapped(part: str) -> None:
    """The command, with a library in the place of one part."""
    from mmr2.__main__ import run, tune_process

    tune_process()
    if part:
        PARTS[part][0]()
    run()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--swap"]:
        swapped = sys.argv[2]
        del sys.argv[1:3]
        run_swapped(swapped)
    else:
        main()
