import matplotlib.pyplot as plt
import pytest
from bs4 import BeautifulSoup

import growthrisk as gr


def line(slope):
    figure, ax = plt.subplots(layout="constrained")
    ax.plot([0, slope])
    return figure


def test_frames_share_their_axes_and_one_is_shown():
    figures = {slope: line(slope) for slope in (-1, 2, 3000)}
    page = BeautifulSoup(
        gr.plots.slider(figures.get, figures, "slope", start=2).html, "html.parser"
    )
    panels = [figure.axes[0] for figure in figures.values()]
    assert len({(ax.get_ylim(), ax.get_position().bounds) for ax in panels}) == 1
    assert panels[0].get_ylim()[0] < -1 < 3000 < panels[0].get_ylim()[1]
    assert [img["data-value"] for img in page.select("img[style*='display:block']")] == ["3,000"]
    assert len({img["src"] for img in page.select("img")}) > 1
    assert plt.get_fignums() == []


def test_text_stays_text():
    text = '<b>"$x$" & co'
    page = BeautifulSoup(gr.plots.slider(line, [1, 2], text, alt=text).html, "html.parser")
    assert page.b is None
    assert page.label.text.startswith(text)
    assert page.img["alt"].startswith(text)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [1]}, "number of values"),
        ({"start": 2}, "start must"),
        ({"draw": lambda value: None}, "what draw returns"),
        ({"draw": lambda value: plt.subplots(value)[0]}, "same number of panels"),
        ({"format": "{:d}", "values": [0.5, 1]}, "cannot write"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(gr.ModelError, match=message):
        gr.plots.slider(**{"draw": line, "values": [1, 2], "label": "a"} | change)
