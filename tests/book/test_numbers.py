import json

import pytest

from .shown import BASELINE, EXECUTED, moved, same_line, shown


@pytest.mark.parametrize("name", EXECUTED)
def test_a_page_shows_its_baseline(name):
    changes = moved(name, json.loads(BASELINE.read_text("utf-8")).get(name, []), shown(name))
    assert not changes, "\n".join([*changes[:20], "If these are right, run `make baseline`."])


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("cost 1.074%", "cost 1.081%", False),
        ("5%", "6%", False),
        ("g = 5", "g = -5", False),
        ("12,000", "12,001", False),
        ("True", "False", False),
        ("[1 2]", "[1 2 3]", False),
        ("-4.3567012", "-4.3567013", True),
        ("-4.3567012", "-4.3567014", False),
        ("error 2e-16", "error -7e-15", True),
        ("error 2e-08", "error 3e-08", True),
        ("error 2e-08", "error 2e-07", False),
        ("-0.000", "0.000", True),
    ],
)
def test_the_tolerance_tells_noise_from_change(old, new, same):
    assert same_line(old, new) is same


def test_a_change_is_named():
    assert moved("page", ["1", "2"], ["1", "3"]) == ["page, value 2: was '2', now '3'"]
