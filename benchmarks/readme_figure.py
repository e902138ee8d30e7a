"""The README's figure: `python -m benchmarks.readme_figure RUN docs/images/ridgecrest.png`."""

import sys

import matplotlib.pyplot as plt

import bayeskappa as bk
from bayeskappa import report
from bayeskappa.report.style import INK


def main(folder: str, file: str) -> None:
    run = bk.load_run(folder)
    figure, axes = plt.subplot_mosaic(
        "msk\nmqk", figsize=(15, 7), width_ratios=(1.45, 1, 1), layout="constrained"
    )
    report.plot_map(run, ax=axes["m"])
    report.plot_moment_corner(run, ax=axes["s"])
    report.plot_q(run, ax=axes["q"], papers=False)
    report.plot_kappa0(run, ax=axes["k"])
    path, stress_drop_mpa = run.path.iloc[0], float(run.draws["stress_drop_median_mpa"].median())
    for name, title in {
        "m": f"Ridgecrest 2019: {len(run.spectra)} records",
        "s": f"Source: median stress drop {stress_drop_mpa:.0f} MPa",
        "q": f"Path: Q₀ = {path['q0']:.0f}, α = {path['alpha']:.2f}",
        "k": "Site: κ₀ of each station",
    }.items():
        axes[name].set_title(title, loc="left", color=INK, weight="bold", y=1.0, pad=28)
    figure.savefig(file, dpi=120)


if __name__ == "__main__":
    main(*sys.argv[1:])
