"""Finds the --id-pattern that would cut one input's IDs out of another's longer names."""

import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from mmr2.io.ids.renaming import cut

_EXAMPLES = 3
_SEARCHED = 200
_COMPARED = 5000
_MOST_WORDS = 30


def suggested_pattern(ids: Mapping[str, Collection[str]]) -> str:
    """A sentence, or "" if no pattern would join most of what two inputs' ``ids`` leave unmatched."""
    (first, a), (second, b) = ((role, dict.fromkeys(names)) for role, names in ids.items())
    return _suggestion(second, b, a) or _suggestion(first, a, b)


def _suggestion(role: str, long: Collection[str], short: Collection[str]) -> str:
    unmatched = list(islice((name for name in long if name not in short), _COMPARED))
    wanted = {name for name in short if name not in long}
    examples = islice(filter(None, (_around(name, wanted) for name in unmatched[:_SEARCHED])), _EXAMPLES)
    patterns = dict.fromkeys(pattern for example in examples for pattern in _patterns(*example))
    gains = {pattern: len({cut(name, pattern) for name in unmatched} & wanted) for pattern in patterns}
    best = max(gains, key=gains.__getitem__, default=None)
    if best is None or gains[best] < max(3, min(len(unmatched), len(wanted)) / 2):
        return ""
    example = next(name for name in unmatched if cut(name, best) in wanted)
    harmless = all(cut(name, best) == name for name in islice(short, _COMPARED))
    option = shlex.quote(best if harmless else f"{role}={best}")
    effect = f"would read {example!r} as {cut(example, best)!r}"
    return f"--id-pattern {option} {effect}, and so match {gains[best]:,} IDs."


def _around(name: str, wanted: Collection[str]) -> tuple[str, str, str] | None:
    """The longest run of whole words that is a wanted ID, with what stands before and after it."""
    words = list(islice(re.finditer(r"[^\W_]+", name), _MOST_WORDS))
    spans = [(a.start(), b.end()) for k, a in enumerate(words) for b in words[k:]]
    found = [(start, end) for start, end in spans if name[start:end] in wanted]
    start, end = max(found, key=lambda span: span[1] - span[0], default=(0, 0))
    return (name[:start], name[start:end], name[end:]) if found else None


def _patterns(before: str, name: str, after: str) -> Iterator[str]:
    """From the most literal to the most general."""
    lefts, rights = ["^" + re.escape(before)], [re.escape(after) + "$"]
    if before:
        mark = re.escape(before[-1])
        lefts += [f"^.*{mark}", f"^(?:[^{mark}]*{mark}){{{before.count(before[-1])}}}"]
    if after:
        rights.append(re.escape(after[0]))
    yield from (f"{left}(.+?){right}" for left in lefts for right in rights)
    yield "(" + re.sub("[0-9]+", "[0-9]+", re.escape(name)) + ")"
