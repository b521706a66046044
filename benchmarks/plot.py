"""The picture of speed against accuracy."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Point:
    name: str
    metric: str
    score: float
    speeds: Sequence[float]
    ours: bool


def plot(panels: Mapping[str, Sequence[Point]], path: Path) -> None:
    """A panel for each treebank. A bar spans the slowest and the fastest timing."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * len(panels), 3.6), layout="constrained")
    for axes, (title, points) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for point in points:
            speed, colour = statistics.median(point.speeds), "#0b62a4" if point.ours else "#666666"
            span = [[speed - min(point.speeds)], [max(point.speeds) - speed]]
            axes.errorbar(speed, point.score, xerr=span, fmt="o", color=colour, capsize=3)
            place, offset = (speed, point.score), (0, 8 if point.ours else -16)
            axes.annotate(
                point.name, place, offset, textcoords="offset points", ha="center", color=colour
            )
        axes.set(title=title, xscale="log", xlabel="words/s, one thread", ylabel=points[0].metric)
        axes.margins(0.2)
        axes.grid(alpha=0.25)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "treeshift"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
