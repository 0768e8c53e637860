"""Draws speed-ups as bars, in one panel for each library's group of programs."""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path

# A program, its library, and how many times as fast as the baseline each variant is.
SpeedUps = tuple[str, str, Mapping[str, float]]

# Ours in colour and the others in grey, each with its label.
BARS = {
    "lazy": ("#c4c4c4", "lazy"),
    "EVA": ("#707070", "Microsoft's EVA"),
    "relins": ("#8fc1e3", "relin-opt"),
    "--levels": ("#1769aa", "with --levels"),
    "--rescale-long": ("#0b2e4f", "with --levels --rescale-long"),
    "--max-depth": ("#2a8c5a", "with --max-depth"),
    "--regroup": ("#e08a1e", "with --regroup"),
    "and --regroup": ("#8a4b08", "with --max-depth --regroup"),
}
PANELS = [
    "With bootstraps, on Lattigo,\nagainst stock HEIR",
    "Shallow, on Lattigo,\nagainst stock HEIR",
    "Shallow, on SEAL,\nagainst eager",
    "Levels left as they are,\nagainst eager",
]


def panel_of(row: SpeedUps) -> int:
    return 0 if row[1] == "deep" else 1 if "HEIR" in row[1] else 2 if "--levels" in row[2] else 3


def draw(rows: Sequence[SpeedUps], path: Path) -> None:
    pyplot = importlib.import_module("matplotlib.pyplot")
    pyplot.rcParams.update({"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "gains"})
    figure, panels = pyplot.subplots(1, len(PANELS), figsize=(11, 4.8), layout="constrained")
    handles = {}
    for index, (axes, title) in enumerate(zip(panels, PANELS, strict=True)):
        group = [row for row in rows if panel_of(row) == index]
        for place, (_, _, gains) in enumerate(group):
            shown = [variant for variant in BARS if variant in gains]
            for slot, variant in enumerate(shown):
                colour, label = BARS[variant]
                bar = axes.barh(place + (slot - (len(shown) - 1) / 2) * 0.17, gains[variant], 0.15, color=colour)
                axes.bar_label(bar, [f"{gains[variant]:.2f}"], padding=2, fontsize=8)
                handles[label] = bar
        axes.set_yticks(range(len(group)), [name if index < 3 else f"{name}\n{library}" for name, library, _ in group])
        axes.axvline(1, color="black", linewidth=0.6, linestyle=":", zorder=0)
        axes.set(title=title, xlabel="times as fast", ylim=(len(group) - 0.5, -0.5))
        axes.margins(x=0.15)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
    labels = [label for _, label in BARS.values() if label in handles]
    figure.legend([handles[label] for label in labels], labels, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, facecolor="white", metadata={"Date": None, "Creator": None})
