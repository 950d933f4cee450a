"""A statsmodels Summary whose cells stay text in every output format."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib import table as simple

WIDTH = 80

_NUMBER = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?%?")
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Table:
    """Rows of text under a title; `align` has an "l" or an "r" for each column."""

    title: str
    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    align: str

    @property
    def lines(self) -> list[Sequence[str]]:
        """The header, if there is one, and the rows."""
        return [self.header, *self.rows] if self.header else list(self.rows)


def shorten(text: str, most: int) -> str:
    """Fit a name on one line, keeping both of its ends."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    tail = (most - 2) // 3
    return text if len(text) <= most else f"{text[: most - 2 - tail]}..{text[-tail:]}"


def spreadsheet_safe(text: str) -> str:
    """Stop a spreadsheet from running a cell as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


class SimpleTable(simple.SimpleTable):
    """One of a summary's `tables`, escaped as the whole summary is."""

    def __init__(self, table: Table) -> None:
        super().__init__([list(row) for row in table.rows], table.header, title=table.title)
        self.align = table.align

    def as_html(self, **options: Any) -> str:
        """Return the table as HTML."""
        return _html_table(_as_it_stands(self))

    def as_latex_tabular(self, *args: Any, **options: Any) -> str:
        """Return the table as LaTeX."""
        return _latex_table(_as_it_stands(self))

    def as_csv(self, **options: Any) -> str:
        """Return the table as CSV."""
        return _csv(_as_it_stands(self).lines)


def _as_it_stands(table: simple.SimpleTable) -> Table:
    """Read one of a summary's `tables`, which the user may have edited or added."""

    def text(cell: Any) -> str:
        return str(cell.format(0) if isinstance(cell, simple.Cell) else cell).strip()

    width = max([1, *map(len, table)])
    rows = [[*map(text, row), *[""] * (width - len(row))] for row in table]
    header = rows.pop(0) if rows and getattr(table[0], "datatype", None) == "header" else None
    align = table.align if isinstance(table, SimpleTable) else "l"
    return Table(str(table.title or ""), header, rows, align.ljust(width, "r")[:width])


class Summary(summary.Summary):
    """Tables and notes, as text, HTML, LaTeX or CSV."""

    def __init__(self, sections: Sequence[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = [SimpleTable(table) for table in sections]
        self.extra_txt = "\n".join(notes)

    @property
    def _sections(self) -> list[Table]:
        return [_as_it_stands(table) for table in self.tables]

    @property
    def _notes(self) -> list[str]:
        return str(self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        """Return the summary as plain text."""
        sections, lines = self._sections, []
        width = max([WIDTH, *map(_natural_width, sections)])
        for position, table in enumerate(sections):
            if position:
                lines += ["=" * width, *([table.title, "-" * width] if table.title else [])]
            else:
                lines += [table.title.center(width).rstrip(), "=" * width]
            lines += _text_rows(table, width) if table.lines else []
        lines.append("=" * width)
        for note in self._notes:
            lines += textwrap.wrap(note, width, break_on_hyphens=False)
        return "\n".join(lines)

    def as_html(self) -> str:
        """Return the summary as HTML."""
        parts = [_html_table(table) for table in self._sections]
        parts += [f'<p style="max-width: 48em">{_html(note)}</p>' for note in self._notes]
        # The classes keep MathJax from reading a name with dollar signs as a formula.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"

    def as_latex(self) -> str:
        """Return the summary as LaTeX; it needs the booktabs package."""
        parts = [_latex_table(table) for table in self._sections]
        return "\n\n".join(parts + [r"\noindent " + _latex(note) for note in self._notes])

    def as_csv(self) -> str:
        """Return the summary as CSV."""
        rows: list[Sequence[str]] = []
        for table in self._sections:
            rows += [[table.title], *table.lines, []]
        rows += [[note] for note in self._notes]
        return _csv(rows)

    def __repr__(self) -> str:
        return self.as_text()


def _column_widths(table: Table) -> list[int]:
    return [max(map(len, column)) for column in zip(*table.lines, strict=True)]


def _natural_width(table: Table) -> int:
    return sum(_column_widths(table)) + 2 * (len(table.align) - 1)


def _text_rows(table: Table, width: int) -> list[str]:
    widths = _column_widths(table)
    gap, spare = divmod(width - sum(widths), max(len(widths) - 1, 1))
    if table.align[-1] == "l":
        gap, spare = min(gap, 4), 0
    widths[0] += spare
    return [
        (" " * gap)
        .join(
            cell.ljust(size) if side == "l" else cell.rjust(size)
            for cell, size, side in zip(line, widths, table.align, strict=True)
        )
        .rstrip()
        for line in table.lines
    ]


def _csv(rows: Sequence[Sequence[str]]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerows([spreadsheet_safe(cell) for cell in row] for row in rows)
    return output.getvalue()


def _html(text: str) -> str:
    return html.escape(text, quote=False)


def _html_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ["left" if side == "l" else "right" for side in table.align]
        return "".join(
            f'<{tag} style="text-align: {side}; padding: 0.2em 0.8em">{_html(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )

    head = f"<thead><tr>{row(table.header, 'th')}</tr></thead>\n" if table.header else ""
    body = "\n".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows)
    return (
        '<table class="simpletable" style="min-width: 48em; margin: 0 0 1em; table-layout: auto">\n'
        '<caption style="caption-side: top; text-align: left; font-weight: bold">'
        f"{_html(table.title)}</caption>\n{head}<tbody>\n{body}\n</tbody></table>"
    )


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _latex_table(table: Table) -> str:
    rows = [" & ".join(map(_latex, line)) + r" \\" for line in table.lines]
    if table.header:
        rows.insert(1, r"\midrule")
    title = rf"\textbf{{{_latex(table.title)}}} \\[0.5ex]"
    opening = [r"\begin{center}\small", title, rf"\begin{{tabular}}{{{table.align}}}", r"\toprule"]
    return "\n".join([*opening, *rows, r"\bottomrule", r"\end{tabular}", r"\end{center}"])
