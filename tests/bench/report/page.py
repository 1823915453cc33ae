"""Rewrites the figures of the performance page. The page itself says which rows it shows."""

import re

from report import chart
from report.table import MISSED, Section

ORIGIN = re.compile(r"^`make bench.*` on \d{4}-.*$", re.MULTILINE)
TABLE = re.compile(r"^### (.+)\n\n\| Measure \|.*\n.*\n((?:\|.*\n)+)", re.MULTILINE)

# Rows that differ only in this are one row on the page, which shows the least favourable.
CASE = re.compile(r" (uniform|Zipf)(?= weights)")


def by_name(sections):
    rows = [row._replace(name=CASE.sub("", row.name))
            for section in sections.values() for row in section.rows]
    rows.sort(key=lambda row: chart.as_number(row.ratio or "1"), reverse=True)
    return {row.name: row for row in rows}


def as_line(row):
    target = f"**{row.target}, missed**" if row.result == MISSED else row.target
    return f"| {row.name} | {row.ours} | {row.peer} | {row.ratio} | {target} |\n"


def update(path, sections):
    """Needs every row that the page names. The chart goes beside the page."""
    text, rows, shown = path.read_text(), by_name(sections), {}
    origin = next(iter(sections.values())).origin
    for title, lines in TABLE.findall(text):
        chosen = [rows[line.split("|")[1].strip()] for line in lines.splitlines()]
        shown[title] = Section(origin, chosen)
        text = text.replace(lines, "".join(map(as_line, chosen)))
    chart.draw(shown, path.with_suffix(".svg"))
    path.write_text(ORIGIN.sub(origin, text))
