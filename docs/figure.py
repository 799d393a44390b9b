"""Draw the README's figure, which is the decomposition of lecture 1."""

from pathlib import Path

import matplotlib.pyplot as plt

import growthrisk as gr

if __name__ == "__main__":
    # A fixed salt and no date make the file the same on every run.
    plt.rcParams.update(gr.plots.STYLE | {"svg.hashsalt": "0", "svg.fonttype": "none"})
    model = gr.AdditiveFunctional.from_arma(ar=[0.5, -0.2, 0, 0.5], sigma=0.01, nu=0.01)
    figure = gr.plots.decomposition(model.simulate(150, paths=25, rng=0), model.moments(150))
    figure.set_size_inches(8, 5)
    figure.savefig(Path(__file__).with_name("decomposition.svg"), metadata={"Date": None})
