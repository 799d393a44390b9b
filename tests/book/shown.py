"""The computed values that the built pages show. Run this file to refresh their baseline."""

import json
import re
from itertools import zip_longest
from pathlib import Path

from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
BASELINE = Path(__file__).with_name("baseline.json")
PAGES = sorted(path.stem for path in (ROOT / "lectures").glob("*.md"))
EXECUTED = [p for p in PAGES if "\nkernelspec:" in (ROOT / f"lectures/{p}.md").read_text("utf-8")]
NUMBER = re.compile(r"([-+]?\d(?:\d|,(?=\d{3}\b))*(?:\.\d*)?(?:e[-+]?\d+)?)")


def page(name):
    path = HTML / "lectures" / f"{name}.html"
    assert path.exists(), f"{path.name} is not built; run `make book`"
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def shown(name):
    """Each {eval} value, and each line that a cell printed or returned."""
    lines = []
    for output in page(name).select(".output.text_plain, .output.stream, .output.text_html tr"):
        text = output.get_text(" ") if output.name == "tr" else output.get_text()
        lines += [" ".join(text.split())] if output.name == "tr" else text.splitlines()
    return [" ".join(line.split()) for line in lines if line.strip()]


def in_prose(name):
    """The {eval} values alone."""
    return [value.get_text() for value in page(name).select("span.output.text_plain")]


def same_number(old, new):
    a, b = (float(text.replace(",", "")) for text in (old, new))
    small, large = sorted([abs(a), abs(b)])
    # Rounding error differs between machines, and with it the digits of a solver's error.
    if large < 1e-11 or ("e" in old and large < min(1e-6, 3 * small)):
        return True
    mantissa, _, exponent = old.partition("e")
    last_digit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    # A number of many digits may round the other way. A short one must not move.
    slack = 1.01 * last_digit if "." in old and small >= 1e4 * last_digit else 0
    return abs(a - b) <= max(slack, 1e-9 * large)


def same_line(old, new):
    a, b = NUMBER.split(old), NUMBER.split(new)
    words = [[text.replace(" ", "") for text in parts[::2]] for parts in (a, b)]
    return words[0] == words[1] and all(map(same_number, a[1::2], b[1::2]))


def moved(name, old, new):
    return [
        f"{name}, value {i + 1}: was {a!r}, now {b!r}"
        for i, (a, b) in enumerate(zip_longest(old, new, fillvalue=""))
        if not same_line(a, b)
    ]


if __name__ == "__main__":
    values = {name: shown(name) for name in EXECUTED}
    BASELINE.write_text(json.dumps(values, indent=1, ensure_ascii=False) + "\n", "utf-8")
    print(f"Recorded {sum(map(len, values.values()))} lines. Read the diff before you commit it.")
