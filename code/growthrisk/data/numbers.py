"""Read numbers written with either decimal mark, on the evidence of the whole file."""

import math
import re

from ..errors import ModelError
from .files import Stored

_MISSING = {"", ".", "..", "...", "…", ":", "-", "--", "–", "—"}
_MISSING |= {"na", "n/a", "n.a.", "#n/a", "(na)", "nan", "nd", "null"}
# The last space is the no-break space of the Windows code pages, left undecoded.
_GROUPING = "'’ \xa0\u202f\u2009\udca0"
_OTHER = {".": ",", ",": "."}
_PATTERNS = {
    mark: re.compile(
        rf"[-−+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}{_GROUPING}])\d{{3}}(\2\d{{3}})*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in _OTHER.items()
}
_PLAIN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(other + _GROUPING, ""))
    for mark, other in _OTHER.items()
}


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def looks_numeric(text: str) -> bool:
    """Say whether this is meant as a number, even if as $12, (3.1), 4% or a formula."""
    return re.match(r"=|(\w{0,2}\$|[A-Z]{3} )?\W*\d", text) is not None


def _value(text: str, mark: str) -> float | None:
    if is_missing(text):
        return math.nan
    if isinstance(text, Stored):
        return float(text)
    value = float(text.translate(_PLAIN[mark])) if _PATTERNS[mark].fullmatch(text) else math.inf
    return value if math.isfinite(value) else None


def read_numbers(
    cells: dict[tuple[int, str], str], decimal: str | None, commas: bool
) -> list[float]:
    """Read cells keyed by line and column name. `commas` says that commas separate them."""
    keys, texts = list(cells), list(cells.values())

    def at(i: int) -> str:
        return f"{texts[i]!r:.40} (line {keys[i][0]}, column {keys[i][1]!r})"

    readings = [[_value(text, mark) for text in texts] for mark in decimal or ".,"]
    for i, values in enumerate(zip(*readings, strict=True)):
        if all(value is None for value in values):
            raise ModelError(
                f"{at(i)} is not a number{f' with {decimal=}' if decimal else ''}; "
                "correct or empty the cell, or name the columns that you need in columns="
            )
    valid = [[v for v in reading if v is not None] for reading in readings if None not in reading]
    if not valid:
        raise ModelError(
            f"{at(readings[1].index(None))} needs a decimal point but "
            f"{at(readings[0].index(None))} needs a decimal comma; correct one of them"
        )
    doubts = [i for i, v in enumerate(valid[0]) if v != valid[-1][i] and not math.isnan(v)]
    # 15.164 between commas is plain CSV, unless its column also has the likes of 987.
    doubtful = {keys[i][1] for i in doubts}
    plain = commas and all(
        "." in text or is_missing(text) for (_, name), text in cells.items() if name in doubtful
    )
    if doubts and not plain:
        i = doubts[0]
        raise ModelError(
            f"{at(i)} may be {valid[0][i]:g} or {valid[1][i]:g}; "
            "pass decimal='.' for the first, or decimal=',' for the second"
        )
    return valid[0]
