"""Rewrites the figures of the performance page, and leaves its prose alone."""

from report import chart
from report.table import as_markdown, from_markdown, merged, tally

BEGIN = "<!-- make bench WRITE=1 writes from here... -->\n"
END = "<!-- ...to here. -->\n"


def update(path, sections, merge):
    """With `merge`, rows that were not run again stay. The chart goes beside the page."""
    before, rest = path.read_text().split(BEGIN)
    figures, after = rest.split(END)
    if merge:
        sections = merged(from_markdown(figures), sections)
    picture = path.with_suffix(".svg")
    chart.draw(sections, picture)
    path.write_text(f"{before}{BEGIN}\n{tally(sections)}\n\n"
                    f"![The ratios in the tables below]({picture.name})\n\n"
                    f"{as_markdown(sections)}\n{END}{after}")
