"""A statsmodels Summary whose cells stay text in every output format."""

import csv
import html
import io
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib import table as simple

WIDTH = 80

_MOST_STARS = 3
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
    """Rows of text under a title.

    `align` has an "l" or an "r" for each column, or an "s" for figures that stay in line whatever
    stars follow them. `bold` holds the row and column of cells to highlight; plain text and CSV
    put those in brackets.
    """

    title: str
    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    align: str
    bold: frozenset[tuple[int, int]] = frozenset()

    @property
    def lines(self) -> list[Sequence[str]]:
        """The header, if there is one, and the rows."""
        return [self.header, *self.rows] if self.header else list(self.rows)

    def written(self, write: Callable[[str, str | None, bool], str]) -> list[list[str]]:
        """Return the lines, each cell as ``write(text, stars, is_bold)``; stars only under "s"."""

        def cell(text: str, row: int, column: int) -> str:
            is_starred = self.align[column] == "s"
            figure = text.rstrip("*") if is_starred and row >= 0 else text
            stars = text[len(figure) :] if is_starred else None
            return write(figure, stars, (row, column) in self.bold)

        return [
            [cell(text, row, column) for column, text in enumerate(line)]
            for row, line in enumerate(self.lines, -bool(self.header))
        ]


def one_line(text: str) -> str:
    """Return a name with single spaces in the place of its blanks and control characters."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(text.split())


def shorten(text: str, most: int) -> str:
    """Fit a name on one line, keeping both of its ends. For several, see `names.shorten_apart`."""
    text = one_line(text)
    tail = (most - 2) // 3
    return text if len(text) <= most else f"{text[: most - 2 - tail]}..{text[-tail:]}"


def usual_decimals(figures: Any) -> int:
    """Return the decimals for some figures: two, but none for thousands and more for tiny ones."""
    size = max((abs(figure) for figure in figures if math.isfinite(figure)), default=0.0)
    if size >= 1000:
        return 0
    return 2 if size >= 0.1 or size < 1e-12 else 2 - math.floor(math.log10(size))


def fixed(figure: float, decimals: int, sign: str = "") -> str:
    """Write a figure with so many decimals; a `sign` of "+" marks those above zero."""
    rounded = round(figure, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''},.{decimals}f}"


def spreadsheet_safe(text: str) -> str:
    """Stop a spreadsheet from running a cell as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text


class SimpleTable(simple.SimpleTable):
    """One of a summary's `tables`, escaped as the whole summary is."""

    def __init__(self, table: Table) -> None:
        super().__init__([list(row) for row in table.rows], table.header, title=table.title)
        self.align, self.bold = table.align, table.bold

    def as_html(self, **options: Any) -> str:
        """Return the table as HTML."""
        return _html_table(_as_it_stands(self))

    def as_latex_tabular(self, *args: Any, **options: Any) -> str:
        """Return the table as LaTeX."""
        return _latex_table(_as_it_stands(self))

    def as_csv(self, **options: Any) -> str:
        """Return the table as CSV."""
        return _csv(_as_it_stands(self).written(_plain_cell))


def _as_it_stands(table: simple.SimpleTable) -> Table:
    """Read one of a summary's `tables`, which the user may have edited or added."""

    def text(cell: Any) -> str:
        return str(cell.format(0) if isinstance(cell, simple.Cell) else cell).strip()

    width = max([1, *map(len, table)])
    rows = [[*map(text, row), *[""] * (width - len(row))] for row in table]
    header = rows.pop(0) if rows and getattr(table[0], "datatype", None) == "header" else None
    align, bold = (
        (table.align, table.bold) if isinstance(table, SimpleTable) else ("l", frozenset())
    )
    return Table(str(table.title or ""), header, rows, align.ljust(width, "r")[:width], bold)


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
        sections, lines = [_padded(table) for table in self._sections], []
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
            rows += [[table.title], *table.written(_plain_cell), []]
        rows += [[note] for note in self._notes]
        return _csv(rows)

    def __repr__(self) -> str:
        return self.as_text()


def _plain_cell(text: str, stars: str | None, is_bold: bool) -> str:
    return (f"[{text}]" if is_bold else text) + (stars or "")


def _padded(table: Table) -> Table:
    """Return a table as plain text shows it, with room for the brackets and stars that it lacks."""
    if not table.bold and "s" not in table.align:
        return table

    def write(text: str, stars: str | None, is_bold: bool) -> str:
        figure = f"[{text}]" if is_bold else f"{text} "
        return figure if stars is None else figure + stars.ljust(_MOST_STARS)

    lines = table.written(write)
    header = lines.pop(0) if table.header else None
    return Table(table.title, header, lines, table.align)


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


def _html_cell(text: str, stars: str | None, is_bold: bool) -> str:
    figure = f"<strong>{_html(text)}</strong>" if is_bold else _html(text)
    if stars is None:
        return figure
    style = "display: inline-block; width: 1.6em; text-align: left"
    return f'{figure}<span style="{style}">{stars}</span>'


def _html_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        sides = ["left" if side == "l" else "right" for side in table.align]
        return "".join(
            f'<{tag} style="text-align: {side}; padding: 0.2em 0.8em">{cell}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )

    lines = table.written(_html_cell)
    head = f"<thead><tr>{row(lines.pop(0), 'th')}</tr></thead>\n" if table.header else ""
    body = "\n".join(f"<tr>{row(cells, 'td')}</tr>" for cells in lines)
    return (
        '<table class="simpletable" style="min-width: 48em; margin: 0 0 1em; table-layout: auto">\n'
        '<caption style="caption-side: top; text-align: left; font-weight: bold">'
        f"{_html(table.title)}</caption>\n{head}<tbody>\n{body}\n</tbody></table>"
    )


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _latex_cell(text: str, stars: str | None, is_bold: bool) -> str:
    figure = rf"\textbf{{{_latex(text)}}}" if is_bold else _latex(text)
    return rf"{figure}\rlap{{$^{{{stars}}}$}}" if stars else figure


def _latex_table(table: Table) -> str:
    rows = [" & ".join(line) + r" \\" for line in table.written(_latex_cell)]
    columns = table.align.replace("s", r"r@{\hspace{1.8em}}")
    if table.header:
        rows.insert(1, r"\midrule")
    title = rf"\textbf{{{_latex(table.title)}}} \\[0.5ex]"
    opening = [r"\begin{center}\small", title, rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    return "\n".join([*opening, *rows, r"\bottomrule", r"\end{tabular}", r"\end{center}"])
