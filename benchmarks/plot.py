"""Draws the README's picture of accuracy against speed, from the tables of the manual.

It needs matplotlib.
"""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PANELS = {
    "spacy_trained": ("English", "LAS", "UD English EWT, from gold tokens", "spaCy"),
    "supar_hungarian": ("Hungarian", "LAS", "UD Hungarian, from gold tokens", "SuPar"),
    "udpipe_thai": ("Thai", "Raw LAS", "UD Thai, from raw text", "UDPipe"),
    "craft_presets": ("CRAFT", "F1", "CRAFT, Penn trees", "ptb"),
    "supar_craft": ("3,000 trees of CRAFT", "F1", "CRAFT, learnt from 3,000 trees", "SuPar"),
    "alpino_presets": ("Alpino", "F1", "Alpino, discontinuous phrases", "tiger"),
}
"""By the name of a comparison: its treebank, its score, a title, and whose speed counts as 1."""
_OURS, _THEIRS = "#0b62a4", "#666666"
Row = dict[str, str]


def table_rows(markdown: str) -> Iterator[Row]:
    """The rows of all the tables on a page, each by the titles of its columns."""
    for is_table, lines in groupby(markdown.splitlines(), lambda line: line.startswith("|")):
        if is_table:
            header, _, *rows = ([c.strip(" `") for c in line.split("|")[1:-1]] for line in lines)
            yield from (dict(zip(header, row, strict=True)) for row in rows)


def measured_rows() -> list[Row]:
    pages = (DOCS / f"benchmarks-{name}.md" for name in ("accuracy", "speed"))
    return [row for page in pages for row in table_rows(page.read_text("utf-8"))]


def points(rows: list[Row], comparison: str) -> dict[str, tuple[float, float]]:
    """The speed and the score of each parser in a comparison that has both."""
    treebank, metric, *_ = PANELS[comparison]
    scores = {
        row.get("Preset") or row["Parser"]: row.get(metric) or row["Score"].split()[-1]
        for row in reversed(rows)  # The first row of a preset counts.
        if row.get("Treebank") == treebank and (row.get(metric) or "Score" in row)
    }
    return {
        row["Parser"]: (float(row["Speed"]), float(scores[row["Parser"]]))
        for row in rows
        if row.get("NAME") == comparison and "Speed" in row and row["Parser"] in scores
    }


def main() -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    rows = measured_rows()
    figure = Figure(figsize=(13, 7.6), layout="constrained")
    for axes, comparison in zip(figure.subplots(2, 3).flat, PANELS, strict=True):
        _, metric, title, unit = PANELS[comparison]
        for name, place in points(rows, comparison).items():
            colour = _OURS if name.startswith(("ud", "ptb", "tiger")) else _THEIRS
            axes.plot(*place, "o", color=colour)
            label = name.partition(",")[0]
            # Above its point, the label of ud_accurate would run into its neighbours' labels.
            shift = (0, -14) if name == "ud_accurate" else (0, 7)
            axes.annotate(
                label, place, shift, textcoords="offset points", ha="center", color=colour
            )
        axes.set(title=title, xscale="log", xlabel=f"times as fast as {unit}", ylabel=metric)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.margins(0.2)
        axes.grid(alpha=0.25)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "treeshift"}):
        figure.savefig(DOCS / "accuracy-and-speed.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
