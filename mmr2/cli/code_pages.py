"""Text for a terminal, pipe or log whose code page lacks some of its characters."""

import re
import unicodedata
from typing import TextIO

_SPELLINGS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **{"×": "x", "·": "*", "±": "+/-", "→": "->", "√": "sqrt", "≤": "<=", "≥": ">=", "≈": "~"},
    **{"½": "1/2", "⁻": "^-", "λ": "lambda", "\N{COMBINING CIRCUMFLEX ACCENT}": "^"},
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def legible(text: str, stream: TextIO | None) -> str:
    """``text`` with what the stream cannot encode spelt out, so that σ² may become sigma2."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if _fits(text, encoding):
        return text
    return "".join(char if _fits(char, encoding) else _spelt_out(char) for char in text)


def printable(text: str, stream: TextIO) -> str:
    """Names from files must not steer the terminal, nor fail on one that lacks a character."""
    return legible("".join(char if char.isprintable() or char == "\n" else " " for char in text), stream)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _spelt_out(char: str) -> str:
    if char in _SPELLINGS:
        return _SPELLINGS[char]
    if greek := _GREEK.fullmatch(unicodedata.name(char, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    plain = "".join(part for part in unicodedata.normalize("NFKD", char) if not unicodedata.combining(part))
    # An escape keeps two names apart, where question marks would not.
    return plain if plain and plain.isascii() else char.encode("ascii", "backslashreplace").decode()
