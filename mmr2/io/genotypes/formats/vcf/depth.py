"""Read depth: --min-depth, and calls of 0/0 that rest on no reads."""

from collections.abc import Iterator

import numpy as np

from mmr2.arrays import Ints, Mask
from mmr2.io.genotypes.formats.vcf.records import Records
from mmr2.notes import Note, warning
from mmr2.wording import counted

_PROBED = 32
"""Without --min-depth, one record in so many is looked at, until a call without reads turns up."""
_MANY = 0.001
_NEARLY_ALL = 0.99
_LONGEST_FIELD = 200


def read_depths(records: Records, samples: int) -> Ints:
    """(records, samples) reads, from DP or else the sum of AD; -1 where neither is given."""
    text = np.frombuffer(b"\t".join([*records.lines, b""]), np.uint8)
    ends = np.flatnonzero((text == ord(":")) | (text == ord("\t")))
    # Indices into ``ends`` of the tabs before and after each sample.
    tabs = np.flatnonzero(text[ends] == ord("\t")).reshape(len(records.lines), -1)
    before, after = tabs[:, -samples - 1 : -1], tabs[:, -samples:]
    depths = np.full(before.shape, -1)
    for key in ("DP", "AD"):
        places = records.places(key)[:, None]
        wanted = (depths < 0) & (places >= 0) & (before + places < after)
        field = (before + places)[wanted]
        depths[wanted] = _sums(text, ends[field] + 1, ends[field + 1])
    return depths


def _sums(text: Ints, starts: Ints, stops: Ints) -> Ints:
    """The sum of the comma-separated whole numbers in each span of the text; -1 for one without digits."""
    total, number = np.zeros((2, len(starts)), np.int64)
    known, fraction = np.zeros((2, len(starts)), bool)
    for offset in range(min(int((stops - starts).max(initial=0)), _LONGEST_FIELD)):
        character = text[np.minimum(starts + offset, stops)]
        comma = character == ord(",")
        fraction = (fraction | (character == ord(".")) | (character == ord("-"))) & ~comma
        digit = (character >= ord("0")) & (character <= ord("9")) & ~fraction
        total += number * comma
        number = np.where(digit, 10 * number + (character & 15), number * ~comma)
        known |= digit
    return np.where(known, total + number, -1)


class DepthCheck:
    """Gathers what a file's depths show, chunk by chunk."""

    def __init__(self, samples: int, least: int) -> None:
        self._samples, self._least = samples, least
        self._cells = self._unread = self._unread_reference = self._removed = self._without_depth = 0
        self._has_depth = self._skipped = False

    def too_shallow(self, records: Records, called: Mask) -> Mask:
        """Which (records, samples) have fewer reads than --min-depth. Calls of unknown depth are kept."""
        depths = read_depths(records, self._samples)
        shallow = (depths >= 0) & (depths < self._least)
        self._has_depth |= bool((depths >= 0).any())
        self._removed += int((shallow & called).sum())
        self._without_depth += int((called & (depths < 0)).sum())
        return shallow

    def count_unread(self, records: Records, planes: Ints) -> None:
        """Count the calls that have no reads, given their allele indices."""
        is_first, self._cells = not self._cells, self._cells + planes[0].size
        if self._least or not (records.have("DP") | records.have("AD")).any():
            return
        if not is_first and not self._unread:
            probed = np.arange(len(records.lines)) % _PROBED == 0
            if not self._unread_calls(records.only(probed), planes[:, probed]).any():
                self._skipped = True
                return
        unread = self._unread_calls(records, planes)
        self._unread += int(unread.sum())
        self._unread_reference += int((unread & (planes.max(axis=0) == 0)).sum())

    def _unread_calls(self, records: Records, planes: Ints) -> Mask:
        return np.asarray((read_depths(records, self._samples) == 0) & (planes[0] >= 0))

    def notes(self) -> Iterator[Note]:
        """What the user should know."""
        if self._least and not self._has_depth:
            yield warning("no call has DP or AD, so --min-depth removed nothing.", "Leave it out.")
        elif self._least:
            kept = f" It kept {counted(self._without_depth, 'call')} without DP or AD." * bool(
                self._without_depth
            )
            yield Note(f"--min-depth {self._least} made {counted(self._removed, 'call')} missing.{kept}")
        # Imputed calls have no reads either, but they are of every genotype.
        elif (count := self._unread_reference) > _MANY * self._cells and count >= _NEARLY_ALL * self._unread:
            yield warning(
                f"0/0 with no reads (DP=0) was read as the reference homozygote in "
                f"{'at least ' * self._skipped}{counted(count, 'call')} ({count / self._cells:.1%}). "
                "Some versions of GATK write missing calls so.",
                "Give --min-depth 1 to read them as missing.",
            )
