"""The paper's figures: heat maps over data quantity and quality, and its histograms."""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from salib_sobolmatrix.test_functions import milton_brown

FIGURES = {
    "prediction": ["SD", "RMSE"],
    "closed": ["median A", "90% A"],
    "total": ["median AT", "90% AT"],
    "scores": ["median A/T", "90% A/T"],
}
TITLES = {"paper": "paper's recipe", "default": "default"}


def draw(frame, folder):
    for name, keys in FIGURES.items():
        figure, axes = plt.subplots(
            2, 4, figsize=(11, 5), sharex=True, sharey=True, layout="constrained"
        )
        for row, key in zip(axes, keys, strict=True):
            scale = LogNorm(frame[key].min(), frame[key].max())
            for ax, (recipe, M) in zip(row, product(TITLES, (5, 7)), strict=True):
                own = frame[(frame["recipe"] == recipe) & (frame["M"] == M)]
                grid = own.pivot(index="E", columns="N", values=key)
                x, y = np.log10(grid.columns), -np.log10(grid.index)
                mesh = ax.pcolormesh(x, y, grid.to_numpy(float), norm=scale, shading="nearest")
                ax.set_title(f"{TITLES[recipe]}, M = {M}", fontsize=10)
            bar = figure.colorbar(mesh, ax=row, label=key.replace("AT", "A of total matrices"))
            bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
        figure.supxlabel(r"runs, $\log_{10} N$")
        figure.supylabel(r"signal to noise, $-\log_{10} E$")
        figure.savefig(folder / f"paper-{name}.png", dpi=90)

    figure, axes = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True, layout="constrained")
    sets = {"closed": [range(m + 1) for m in range(5)], "first-order": range(5)}
    for ax, (name, chosen) in zip(axes, sets.items(), strict=True):
        elements = np.ravel([milton_brown.closed(inputs) for inputs in chosen])
        ax.hist(elements, np.linspace(-0.65, 1.05, 18), edgecolor="white")
        ax.set(xlabel=f"element of the exact {name} matrices")
    axes[0].set_ylabel("count")
    figure.savefig(folder / "paper-elements.png", dpi=90)
