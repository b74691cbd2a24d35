"""Draws the nine targets."""

from pathlib import Path

from .measure import Result


def draw(results: list[Result], path: Path) -> None:
    # Only this option needs matplotlib.
    from matplotlib import figure, rc_context  # type: ignore[import]

    rows = [result for result in results if result.label[0].isdigit() and result.label[1] == "."]
    drawing = figure.Figure(figsize=(9.5, 0.36 * len(rows) + 1.1), layout="constrained")
    axes = drawing.subplots()
    for position, result in enumerate(rows):
        speeds = [theirs / ours for ours, theirs in zip(result.ours, result.baseline)]
        power = -1 if result.target.is_cost else 1
        middle = result.ratio() ** power
        axes.barh(position, middle - 0.1, left=0.1, height=0.6,
                  color="#c0504d" if result.is_missed() else "#336791")
        if result.target.bound is not None:
            axes.vlines(result.target.bound ** power, position - 0.42, position + 0.42, "#e69f00")
        figure_text = f"{middle:.3g}×" if middle > 10 else f"{middle:.2f}×"
        axes.text(max(speeds) * 1.1, position, figure_text, va="center")
    axes.set_yticks(range(len(rows)), [result.label[3:] for result in rows])
    axes.invert_yaxis()
    axes.set_xscale("log")
    axes.set_xlim(0.1, 300)
    axes.set_xticks([0.1, 1, 10, 100], ["0.1×", "1×", "10×", "100×"])
    axes.set_xlabel("Speed relative to the baseline; the orange mark is the target")
    axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pg_tenure"}):
        drawing.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
