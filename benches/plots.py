#!/usr/bin/env python3
"""Draw plots as SVG, from the CSV files that the benchmarks write.

    pip install matplotlib
    python benches/plots.py OUTPUT_FOLDER [--results FOLDER]

A plot whose CSV file is missing is skipped.
"""

import argparse
import csv
import sys
from collections.abc import Callable
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

Rows = list[dict[str, str]]

RESULTS = Path(__file__).resolve().parent.parent / "target" / "bench-results"
KERNELS = ["Laplace", "Helmholtz"]
VARIANTS = {"sa": "SA", "sarcmp": "SArcmp", "ia": "IA", "auto": "auto"}

# The Okabe-Ito colours, which stay apart for colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]


def read(path: Path) -> Rows:
    """Read a CSV file that has a header."""
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def where(rows: Rows, **values: str) -> Rows:
    """Keep the rows that have all of these values."""
    return [row for row in rows if values.items() <= row.items()]


def series(rows: Rows, x: str, y: str) -> tuple[list[float], list[float]]:
    """Two columns as numbers, from the rows that have both."""
    rows = [row for row in rows if row[x] and row[y]]
    return [float(row[x]) for row in rows], [float(row[y]) for row in rows]


def distinct(rows: Rows, column: str) -> list[str]:
    """List the whole numbers in a column, once each and in order."""
    return sorted({row[column] for row in rows}, key=int)


def two_panels(share_y: bool = True) -> tuple[Figure, list[Axes]]:
    """Start a figure with two panels side by side."""
    figure = Figure(figsize=(9, 4), layout="constrained")
    return figure, list(figure.subplots(1, 2, sharey=share_y))


def add_legend(figure: Figure, labels: list[str]) -> None:
    """Explain the colours, and tell our figures from the paper's."""
    handles = [Line2D([], [], color=COLOURS[i], label=label) for i, label in enumerate(labels)]
    handles += [
        Line2D([], [], color="grey", marker="o", label="fmm-cache"),
        Line2D([], [], color="grey", marker="x", linestyle=":", label="paper"),
    ]
    figure.legend(handles=handles, loc="outside right center")


def plot_levels(axes: Axes, rows: Rows, colour: str) -> None:
    """Draw our figures and the paper's against the level."""
    axes.plot(*series(rows, "level", "ours"), "o-", color=colour)
    axes.plot(*series(rows, "level", "paper"), "x:", color=colour)


def time_against_error(path: Path) -> Figure:
    """Draw our time against the achieved error, and the peer's if it was measured."""
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    curves = {"fmm-cache": path, "ferreus-bbfmm": path.with_name("peer-tolerance.csv")}
    for (label, file), colour in zip(curves.items(), COLOURS, strict=False):
        if file.exists():
            axes.loglog(*series(read(file), "error", "seconds"), "o-", color=colour, label=label)
    axes.set(title="Laplace on the cube", xlabel="Achieved relative error", ylabel="Seconds")
    axes.invert_xaxis()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.legend()
    return figure


def errors(path: Path) -> Figure:
    """Draw the error against the truncation, for each kernel and order."""
    rows, (figure, panels) = read(path), two_panels()
    orders = distinct(rows, "order")
    for kernel, axes in zip(KERNELS, panels, strict=True):
        for order, colour in zip(orders, COLOURS, strict=False):
            paper = where(rows, kernel=kernel, order=order, source="paper")
            axes.loglog(*series(paper, "epsilon", "error"), "x:", color=colour)
            ours = where(rows, kernel=kernel, order=order, source="ours")
            axes.loglog(*series(ours, "epsilon", "error"), "o-", color=colour)
        axes.set(title=f"{kernel} on the prolate", xlabel="Truncation ε")
    panels[0].set_ylabel("Relative error")
    add_legend(figure, [rf"$\ell$ = {order}" for order in orders])
    return figure


def ranks(path: Path) -> Figure:
    """Draw the mean ranks of SA and IA on each level."""
    rows, (figure, panels) = read(path), two_panels(share_y=False)
    accuracies = distinct(rows, "accuracy")
    for variant, axes in zip(["sa", "ia"], panels, strict=True):
        for accuracy, colour in zip(accuracies, COLOURS, strict=False):
            plot_levels(axes, where(rows, variant=variant, accuracy=accuracy), colour)
        axes.set(title=f"{VARIANTS[variant]}, Helmholtz on the prolate", xlabel="Level")
        axes.set(xticks=range(4, 8), ylabel="Mean rank")
    add_legend(figure, [f"Acc {accuracy}" for accuracy in accuracies])
    return figure


def operations(path: Path) -> Figure:
    """Draw each variant's M2L operations on each level."""
    rows, (figure, panels) = read(path), two_panels()
    for kernel, axes in zip(KERNELS, panels, strict=True):
        # SA is the slowest to build, so every variant has run at its highest accuracy.
        accuracy = distinct(where(rows, kernel=kernel, variant="sa"), "accuracy")[-1]
        for variant, colour in zip(VARIANTS, COLOURS, strict=False):
            chosen = where(rows, kernel=kernel, variant=variant, accuracy=accuracy)
            plot_levels(axes, chosen, colour)
        axes.set(title=f"{kernel} on the prolate, Acc {accuracy}", xlabel="Level")
        axes.set(xticks=range(2, 8), yscale="log")
    panels[0].set_ylabel("Millions of M2L operations")
    add_legend(figure, list(VARIANTS.values()))
    return figure


PLOTS: dict[str, Callable[[Path], Figure]] = {
    "tolerance": time_against_error,
    "paper-errors": errors,
    "paper-ranks": ranks,
    "paper-operations": operations,
}


def main() -> int:
    """Draw every plot that has results, and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("output", type=Path, help="the folder for the SVG files")
    parser.add_argument("--results", type=Path, default=RESULTS, help="the folder of CSV files")
    args = parser.parse_args()

    files = {name: args.results / f"{name}.csv" for name in PLOTS}
    files = {name: file for name, file in files.items() if file.exists()}
    if not files:
        sys.exit(f"error: {args.results} holds no results: run `cargo bench` for speed or paper")
    args.output.mkdir(parents=True, exist_ok=True)
    # With a fixed salt and no date, the same results give the same bytes.
    mpl.rcParams.update({"svg.hashsalt": "fmm-cache", "axes.grid": True, "grid.alpha": 0.3})
    for name, file in files.items():
        svg = args.output / f"{name}.svg"
        PLOTS[name](file).savefig(svg, metadata={"Date": None})
        print(svg)
    return 0


if __name__ == "__main__":
    sys.exit(main())
