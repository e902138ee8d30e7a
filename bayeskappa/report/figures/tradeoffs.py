"""What the data can tell apart, and how much they add to the prior."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayeskappa.report import style
from bayeskappa.report.numbers import number
from bayeskappa.report.quantities import parameter, sentence, with_symbols
from bayeskappa.report.style import BLUE, GREY, prepare
from bayeskappa.results.run import Run
from bayeskappa.results.selection import varies
from bayeskappa.results.tradeoffs import pair_draws

_CELLS = 48


def _kernel(values: np.ndarray, grid: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((grid[:, None] - values) / width) ** 2)


def _interpolated(values: np.ndarray, grid: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    rows, columns = ((1 - np.abs(grid[:, None] - w) / (grid[1] - grid[0])).clip(0) for w in (u, v))
    return (rows * (values @ columns)).sum(axis=0)


def _axis_text(run: Run, text: str) -> str:
    lines = textwrap.wrap(sentence(with_symbols(run, text)), 24, max_lines=3, placeholder="…")
    return "\n".join(style.label(line) for line in lines)


def draw_joint(run: Run, pair: tuple[str, np.ndarray, str, np.ndarray], ax: Axes | None) -> Axes:
    """One of `pair_draws`."""
    x_label, x, y_label, y = pair
    # Q trades with the other parameters along straight lines in ln Q.
    log = "x" if x_label.startswith("Q") and x.min() > 0 else ""
    ax = prepare(ax, _axis_text(run, x_label), _axis_text(run, y_label), log=log)
    ax.plot(x, y, "o", color=style.SKY, ms=1.8, mew=0, alpha=0.45, rasterized=True)
    x = np.log(x) if log else x
    correlation = np.corrcoef(x, y)[0, 1]
    style.set_title(ax, f"Correlation {number(correlation, '+.2f')}")
    for axis in (ax.yaxis,) if log else (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=(1, 2, 3, 4, 5, 10), min_n_ticks=2))
    if abs(correlation) > 0.9999:
        return ax
    # The kernel is round where the cloud is, so that it does not blur a thin ridge.
    root = np.linalg.cholesky(np.cov(x, y))
    middle = np.array([[x.mean()], [y.mean()]])
    u, v = np.linalg.solve(root, np.stack([x, y]) - middle)
    grid, width = np.linspace(-4.5, 4.5, _CELLS), 1.5 * len(x) ** (-1 / 6)
    density = _kernel(u, grid, width) @ _kernel(v, grid, width).T
    levels = np.quantile(_interpolated(density, grid, u, v), [0.1, 0.5])
    cells = root @ np.stack(np.meshgrid(grid, grid, indexing="ij")).reshape(2, -1) + middle
    at_x, at_y = cells.reshape(2, _CELLS, _CELLS)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    at_x = np.exp(at_x) if log else at_x
    ax.contour(at_x, at_y, density, np.unique(levels), colors=BLUE, linewidths=1.1, zorder=3)
    return ax


def plot_joint(run: Run, pair: str = "Q0-kappa0", ax: Axes | None = None) -> Axes:
    """The joint posterior of a `pair` of `run.correlations`, with its 50 % and 90 % contours."""
    pairs = pair_draws(run)
    if pair not in pairs and pair in set(run.correlations["pair"]):
        return style.say(prepare(ax, "", "", pair), "The model fixes one of the two.")
    style.require("the pair", pair, pairs)
    return draw_joint(run, pairs[pair], ax)


def plot_prior_posterior(
    run: Run, name: str = "q0", ax: Axes | None = None, *, region: str | None = None
) -> Axes:
    """The prior and the posterior of a column of `run.path` or a row of `run.population`.

    Each density is scaled to a peak of 1.
    """
    one = parameter(run, name, region)
    clouds = {"Prior": one.of(run.prior)} if one.variable in run.prior else {}
    clouds["Posterior"] = one.of(run.draws)
    is_log = one.is_logarithmic and all(values.min() > 0 for values in clouds.values())
    ax = prepare(ax, _axis_text(run, one.words), "", log="x" * is_log)
    if not varies(clouds["Posterior"]):
        return style.say(ax, f"Fixed at {number(clouds['Posterior'][0])}")
    clouds = {text: np.log(values) if is_log else values for text, values in clouds.items()}
    ends = np.array([np.quantile(values, [0.004, 0.996]) for values in clouds.values()])
    low, high = ends.min() - 0.04 * np.ptp(ends), ends.max() + 0.04 * np.ptp(ends)
    for (text, values), (first, last) in zip(clouds.items(), ends, strict=True):
        width = max(np.subtract(*np.quantile(values, [0.75, 0.25])), 0.05 * values.std())
        width *= 0.7 * len(values) ** -0.2
        x = np.linspace(max(first - 5 * width, low), min(last + 5 * width, high), 90)
        density = _kernel(values, x, width).sum(axis=1)
        x, y = np.exp(x) if is_log else x, density / density.max()
        colour, dashes = (GREY, "--") if text == "Prior" else (BLUE, "-")
        ax.fill_between(x, y, color=colour, alpha=0.15 if text == "Prior" else 0.35, linewidth=0)
        ax.plot(x, y, dashes, color=colour, linewidth=1.2, label=text)
    ax.set(xlim=np.exp([low, high]) if is_log else (low, high), ylim=(0, 1.05), yticks=[])
    if not is_log:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=(1, 2, 5, 10)))
    ax.spines["left"].set_visible(False)
    style.legend_above(ax)
    return ax
