"""Names in CSV cells, which a spreadsheet must take for text whichever separator it splits at."""

from __future__ import annotations

import re
from urllib.parse import quote, unquote

# A spreadsheet runs a cell that starts with one of these, also at full width.
_FORMULA_STARTS = "=+-@\uff1d\uff0b\uff0d\uff20"
_TEXT, _ENCODED = "'", "'%"
# A formula where a spreadsheet in another language begins a cell, or what a reader would trim or change.
_AWKWARD = re.compile(rf"""[;\t\n][ "]*[{re.escape(_FORMULA_STARTS)}]|^\s|\s\Z|[\0-\x08\x0b-\x1f\ufeff]""")
_TO_ENCODE = re.compile(r"[%;\s\0-\x1f\ufeff]")


def cell_of(name: str) -> str:
    if _AWKWARD.search(name):
        return _ENCODED + _TO_ENCODE.sub(lambda found: quote(found[0]), name)
    return _TEXT + name if name.startswith((*_FORMULA_STARTS, _TEXT)) else name


def name_in(cell: str) -> str:
    return unquote(cell.removeprefix(_ENCODED)) if cell.startswith(_ENCODED) else cell.removeprefix(_TEXT)
