"""What the name of a column says about its place in a field."""

import re

from mmr2.io.names import key


def _one_of(words: str) -> re.Pattern[str]:
    return re.compile(f"(field)?({'|'.join(words.split())})s?(id|name|no|nr|num|number|code)?")


SITE = _one_of("env environment loc location site year season trial study experiment exp field nursery")
REPLICATE = _one_of("rep repl replicate replication repetition")
BLOCK = _one_of("(i|inc|incomplete|sub)?(block|blk|bloc) alpha")
ROW = _one_of("row")
COLUMN = _one_of("col column range pass bed")
PLOT = _one_of("plot")


def is_a(kind: re.Pattern[str], name: str | None) -> bool:
    return name is not None and kind.fullmatch(key(name)) is not None


def is_layout(name: str) -> bool:
    return any(is_a(kind, name) for kind in (SITE, REPLICATE, BLOCK, ROW, COLUMN, PLOT))
