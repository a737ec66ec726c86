"""One spelling for an ID that stands in two places of a file, and was saved differently in one."""

import re
import unicodedata

_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}")
# From here on a spreadsheet's exponent form has lost digits.
_EXACT_BELOW = 1e11


def plain_id(name: str) -> str:
    """With plain spaces and digits, and 100000 for R's 1e+05."""
    if not name.isascii():
        name = re.sub(r"[\s\d]", lambda found: unicodedata.normalize("NFKC", found[0]), name).strip()
    if _EXPONENT.fullmatch(name) and (number := float(name)) < _EXACT_BELOW and number.is_integer():
        return str(int(number))
    return name
