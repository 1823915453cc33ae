"""Every ratio as a bar from 1x, so that a loss points left."""

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from report.table import MET, MISSED

COLOURS = {MET: "#0072b2", MISSED: "#d55e00", "": "#9aa5ad"}
LEGEND = {MET: "target met", MISSED: "target missed", "": "no target"}
TARGET_MARK = {"marker": "|", "markersize": 11, "markeredgewidth": 2, "color": "black",
               "linestyle": ""}
INCHES_A_ROW = 0.2

# Text stays text, and the same rows give the same file.
STYLE = {"font.size": 8, "svg.fonttype": "none", "svg.hashsalt": "samplerd"}
NO_METADATA = {"Creator": None, "Date": None, "Format": None, "Type": None}


def as_number(ratio):
    return float(ratio.rstrip("x").replace(",", ""))


def draw_row(axes, place, row):
    ratio = as_number(row.ratio)
    axes.barh(place, ratio - 1, left=1, height=0.7, color=COLOURS[row.result])
    right_end = max(ratio, 1)
    if row.target.endswith("x"):
        axes.plot(as_number(row.target), place, **TARGET_MARK)
        right_end = max(right_end, as_number(row.target))
    axes.annotate(f"{row.ratio}  {row.peer}", (right_end, place), xytext=(5, 0),
                  textcoords="offset points", va="center")


def draw_group(axes, title, rows):
    for place, row in enumerate(rows):
        draw_row(axes, place, row)
    axes.set_title(title, loc="left", fontweight="bold")
    axes.set_yticks(range(len(rows)), [row.name for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:,g}x")
    axes.tick_params(which="both", left=False, bottom=False, labelbottom=True)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.grid(axis="x", color="#e4e7ea")
    axes.set(axisbelow=True, frame_on=False)


def draw(sections, path):
    groups = {title: rows for title, section in sections.items()
              if (rows := [row for row in section.rows if row.ratio])}
    if not groups:
        return
    heights = [len(rows) for rows in groups.values()]
    ratios = [as_number(row.ratio) for rows in groups.values() for row in rows]
    with matplotlib.rc_context(STYLE):
        figure = Figure((11, INCHES_A_ROW * (sum(heights) + 3 * len(heights) + 1)),
                        layout="constrained")
        panels = figure.subplots(len(groups), sharex=True, squeeze=False,
                                 gridspec_kw={"height_ratios": heights})[:, 0]
        for axes, (title, rows) in zip(panels, groups.items()):
            draw_group(axes, title, rows)
        panels[0].set_xlim(min(*ratios, 0.25) / 1.5, max(*ratios, 100) * 3)
        keys = [Patch(color=COLOURS[result], label=label) for result, label in LEGEND.items()]
        figure.legend(handles=[*keys, Line2D([], [], label="target", **TARGET_MARK)], ncol=4,
                      loc="upper right", frameon=False)
        figure.savefig(path, metadata=NO_METADATA)
