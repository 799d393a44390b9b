import numpy as np
import pytest
from numpy.testing import assert_allclose

import growthrisk as gr


def test_panels_show_the_chosen_observable_in_its_band(random_model):
    paths, exact = random_model.simulate(9, paths=4, rng=0), random_model.moments(9)
    last = len(random_model.D) - 1
    for drawn, laws in [(paths, exact), (paths.multiplicative(), exact.multiplicative())]:
        ax = gr.plots.decomposition(drawn, laws, observable=last, level=0.9, shown=3).axes[1]
        assert_allclose([line.get_ydata() for line in ax.lines], drawn.martingale[:3, :, last])
        top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
        assert_allclose(top, laws.martingale.band(0.9).upper[:, last].max())
        assert ax.get_legend().get_texts()[0].get_text() == "90% band"


def test_a_single_path_can_be_drawn(scalar):
    path = scalar.simulate(9, rng=0)
    assert_allclose(
        gr.plots.decomposition(path, scalar.moments(9)).axes[0].lines[0].get_ydata(), path.y
    )


def test_mismatched_results_are_refused(scalar):
    paths, exact = scalar.simulate(9, rng=0), scalar.moments(9)
    for pair, message in [
        ((paths, scalar.moments(5)), "same dates"),
        ((paths.multiplicative(), exact), "both be Parts"),
        ((exact, paths), "must come from"),
    ]:
        with pytest.raises(gr.ModelError, match=message):
            gr.plots.decomposition(*pair)
    with pytest.raises(gr.ModelError, match="band must have shape"):
        gr.plots.fan(np.zeros(3), exact.y.band())
