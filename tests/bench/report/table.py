"""Rows as Markdown tables. A report is a dict from a group's title to its Section."""

import math
import typing

HEADINGS = ("Measure", "samplerd", "Against", "Theirs", "Ratio", "Target", "Result")
RIGHT_ALIGNED = {"samplerd", "Theirs", "Ratio", "Target"}
MET, MISSED = "met", "**missed**"


def figure(value, rounding=round):
    """Three significant digits, and no exponent."""
    if value == 0:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(value)))
    rounded = rounding(round(value * 10.0**decimals, 6)) / 10.0**decimals
    return f"{rounded:,.{max(decimals, 0)}f}"


def judge(record):
    """The target and the result, which are empty for a row that is only reported."""
    if record.get("target") is not None:
        rounded = float(f"{record['target']:.2g}")
        return f"{rounded:,g}x", MET if record["ratio"] >= record["target"] else MISSED
    if record.get("at_most") is not None:
        return (f"at most {record['at_most']:,g}",
                MET if record["ours"] <= record["at_most"] else MISSED)
    return "", ""


class Row(typing.NamedTuple):
    """The cells of one line."""

    name: str
    ours: str
    peer: str
    theirs: str
    ratio: str
    target: str
    result: str

    @classmethod
    def from_record(cls, record):
        def amount(key):
            return f"{figure(record[key])} {record['unit']}"

        against = ("", "", "")
        if record.get("peer"):
            # Rounded down, so that a miss never looks like its target.
            against = record["peer"], amount("theirs"), f"{figure(record['ratio'], math.floor)}x"
        return cls(record["name"], amount("ours"), *against, *judge(record))


class Section(typing.NamedTuple):
    origin: str  # the command and the hardware
    rows: list


def as_table(rows):
    lines = [HEADINGS, *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    right = [heading in RIGHT_ALIGNED for heading in HEADINGS]
    lines.insert(1, ["-" * (width - 1) + "-:"[flush] for width, flush in zip(widths, right)])
    return "".join(
        "| " + " | ".join(cell.rjust(width) if flush else cell.ljust(width)
                          for cell, width, flush in zip(line, widths, right)) + " |\n"
        for line in lines)


def as_markdown(sections):
    return "\n".join(f"### {title}\n\n{section.origin}\n\n{as_table(section.rows)}"
                     for title, section in sections.items())


def tally(sections):
    results = [row.result for section in sections.values() for row in section.rows if row.result]
    return f"{results.count(MET)} of {len(results)} targets are met."
