"""Draws speed-ups as bars, in one panel for each group of programs."""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from rows import Row

# Ours in colour and the others in grey, each with its label.
BARS = {
    "its authors' options": ("#b0b0b0", "HEIR, tuned by hand"),
    "EVA": ("#707070", "Microsoft's EVA"),
    "--levels": ("#8fc1e3", "--levels"),
    "--levels --regroup": ("#1769aa", "--levels --regroup"),
    "--max-depth auto --regroup": ("#2a8c5a", "--max-depth auto --regroup"),
    "--precision 10": ("#e08a1e", "--precision 10"),
}


def draw(panels: Mapping[str, Sequence[Row]], path: Path) -> None:
    pyplot = importlib.import_module("matplotlib.pyplot")
    pyplot.rcParams.update({"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "gains"})
    figure, all_axes = pyplot.subplots(1, len(panels), figsize=(12, 4.2), layout="constrained")
    handles = {}
    for axes, (title, rows) in zip(all_axes, panels.items(), strict=True):
        for place, row in enumerate(rows):
            shown = [variant for variant in BARS if variant in row.measured]
            for slot, variant in enumerate(shown):
                colour, label = BARS[variant]
                gain = row.baseline() / row.measured[variant]
                handles[label] = axes.barh(place + (slot - (len(shown) - 1) / 2) * 0.26, gain, 0.23, color=colour)
                bits = f", {int(row.bits[variant])} bits" if variant in row.bits else ""
                axes.bar_label(handles[label], [f"{gain:.1f}{bits}"], padding=2, fontsize=8)
        axes.set_yticks(range(len(rows)), [row.program for row in rows])
        axes.axvline(1, color="black", linewidth=0.6, linestyle=":", zorder=0)
        axes.set(title=title, xlabel="times as fast", ylim=(len(rows) - 0.5, -0.5))
        axes.margins(x=0.45 if any(row.bits for row in rows) else 0.15)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
    labels = [label for _, label in BARS.values() if label in handles]
    figure.legend([handles[label] for label in labels], labels, loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, facecolor="white", metadata={"Date": None, "Creator": None})
