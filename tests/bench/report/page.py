"""Rewrites the figures of the performance page, and leaves its prose alone."""

import re

from report import chart
from report.table import Section, as_markdown, from_markdown, merged, tally

BEGIN = "<!-- make bench WRITE=1 writes from here... -->\n"
END = "<!-- ...to here. -->\n"

# Rows that differ only in this are one row on the page, which shows the least favourable.
CASE = re.compile(r" (uniform|Zipf)(?= weights)")

# Rows that are printed but left off the page, unless they have a target or lose.
DETAIL = re.compile(r"(on AVX2|in portable C)(?!, 1e6)|build in portable C|: 99th percentile")


def condensed(section):
    rows = {}
    for row in section.rows:
        ratio, name = chart.as_number(row.ratio or "1"), CASE.sub("", row.name)
        if DETAIL.search(name) and not row.target and ratio >= 1:
            continue
        if name not in rows or ratio < chart.as_number(rows[name].ratio or "1"):
            rows[name] = row._replace(name=name)
    return Section(section.origin, list(rows.values()))


def update(path, sections, merge):
    """With `merge`, rows that were not run again stay. The chart goes beside the page."""
    before, rest = path.read_text().split(BEGIN)
    figures, after = rest.split(END)
    sections = {title: condensed(section) for title, section in sections.items()}
    if merge:
        sections = merged(from_markdown(figures), sections)
    picture = path.with_suffix(".svg")
    chart.draw(sections, picture)
    path.write_text(f"{before}{BEGIN}\n{tally(sections)}\n\n"
                    f"![The ratios in the tables below]({picture.name})\n\n"
                    f"{as_markdown(sections)}\n{END}{after}")
