"""How the IDs of one candidate meet those of another input."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmr2.arrays import Ints
from mmr2.io.ids.offer import Candidate, Weight
from mmr2.io.text.cells import Cells, to_mask


@dataclass(frozen=True, eq=False)
class Match:
    candidate: Candidate
    reference: Candidate
    rows: Ints
    """For each row, the first row of the reference with its ID, or −1."""
    matched: int
    distinct: int

    @property
    def share(self) -> float:
        return self.matched / max(self.distinct, 1)

    @property
    def weight(self) -> Weight:
        return self.candidate.weight

    @property
    def is_substantial(self) -> bool:
        """Whether half of the smaller side is matched."""
        return 2 * self.matched >= min(self.distinct, len(self.reference.ids.unique())) > 0

    def conflicts_with(self, other: "Match") -> bool:
        """Whether one row would go to two individuals, or one individual would get other rows."""
        ours, theirs = self.rows >= 0, other.rows >= 0
        if (self.rows != other.rows)[ours & theirs].any():
            return True
        return bool(np.isin(self.rows[ours & ~theirs], other.rows[theirs & ~ours]).any())

    def spelt_as_reference(self) -> Candidate:
        """The candidate with the reference's name for each individual that both have."""
        found, own = self.rows >= 0, self.candidate.ids
        if self.candidate.pair is not None:  # an unmatched IID must not pass for another family's
            taken = to_mask(pc.is_in(own, self.reference.ids))
            own = pc.if_else(taken, _whole_names(self.candidate.pair), own)
        theirs = self.reference.ids.take(np.where(found, self.rows, 0))
        return replace(self.candidate, ids=pc.if_else(found, theirs, own))


def match(candidate: Candidate, reference: Candidate) -> Match:
    """By whichever spelling matches most."""
    best = None
    for ours, theirs in _spellings(candidate, reference):
        rows = np.asarray(pc.index_in(ours, value_set=theirs, skip_nulls=True).fill_null(-1))
        matched = int(np.count_nonzero(np.bincount(rows[rows >= 0])))
        if best is None or matched > best[1]:
            best = rows, matched
        if (rows >= 0).all():
            break
    assert best is not None
    rows, matched = best
    if candidate.weight < Weight.DECLARED and candidate.pair is not None and reference.pair is not None:
        both = to_mask(pc.is_in(_whole_names(candidate.pair), _whole_names(reference.pair)))
        if both.sum() > 0.9 * (rows >= 0).sum() and 2 * both.sum() >= min(len(rows), len(reference.ids)):
            # Two columns do not agree by chance.
            candidate = replace(candidate, weight=Weight.DECLARED, nameless=False, counts_rows=False)
    return Match(candidate, reference, rows, matched, matched + len(candidate.ids.filter(rows < 0).unique()))


def _spellings(ours: Candidate, theirs: Candidate) -> Iterator[tuple[Cells, Cells]]:
    if ours.pair is not None and theirs.pair is not None:
        whole = _whole_names(ours.pair), _whole_names(theirs.pair)
        yield whole
        # Where IIDs are reused and the files agree on families, an IID alone names nobody.
        reused = not (ours.ids.equals(ours.pair[1]) and theirs.ids.equals(theirs.pair[1]))
        if reused and pc.any(pc.is_in(*whole)).as_py():
            return
    yield ours.ids, theirs.ids
    yield from islice(product(_forms(ours), _forms(theirs)), 1, None)


def _forms(candidate: Candidate) -> Iterator[Cells]:
    yield candidate.ids
    whole = _without_zero_decimals(candidate.ids)
    if not whole.equals(candidate.ids):
        yield whole
    if candidate.pair is not None:
        yield _whole_names(candidate.pair)
        if not candidate.ids.equals(candidate.pair[1]):
            yield _sole_iids(candidate.pair)


def _without_zero_decimals(ids: Cells) -> Cells:
    if not pc.any(pc.match_substring(ids, ".0")).as_py():
        return ids
    return pc.replace_substring_regex(ids, r"^([0-9]+)\.0+$", r"\1")


def _whole_names(pair: tuple[Cells, Cells]) -> Cells:
    return pc.binary_join_element_wise(*pair, pa.scalar("_", pair[0].type))


def _sole_iids(pair: tuple[Cells, Cells]) -> Cells:
    """The IIDs that only one family has; none if individuals are mostly numbered within families."""
    groups = pa.table(list(pair), ["fid", "iid"]).group_by("iid", use_threads=False)
    counts = groups.aggregate([("fid", "count_distinct")])
    sole = pc.is_in(pair[1], counts["iid"].filter(pc.equal(counts["fid_count_distinct"], 1)))
    return pc.if_else(to_mask(sole) & (2 * to_mask(sole).sum() > len(sole)), pair[1], None)
