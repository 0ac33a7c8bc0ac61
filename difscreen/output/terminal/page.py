"""Lines of styled text that fit a given width, and tables that split to do so."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from difscreen.output.wording import printable

Cell = tuple[str, str]  # text and style
GAP = 2
_ASCII = str.maketrans(
    {"─": "-", "│": "|", "█": "#", "▌": "=", "▐": "=", "…": "~", "◀": "<", "▶": ">", "└": "^"}
)


@dataclass
class Column:
    heading: str  # a line break makes it two lines
    cells: Sequence[Cell]
    right: bool = False

    @property
    def width(self) -> int:
        texts = {*self.heading.split("\n"), *(text for text, _ in self.cells)}
        return max(cell_len(printable(text)) for text in texts)


@dataclass
class Page:
    console: Console
    plain_ascii: bool = False
    _segments: list[Segment] = field(default_factory=list)

    @property
    def width(self) -> int:
        return self.console.width

    def line(self, *cells: Cell) -> None:
        parts = [(printable(text), style) for text, style in cells]
        while parts and not parts[-1][0].strip():
            parts.pop()
        for position, (text, style) in enumerate(parts, 1):
            text = text.rstrip() if position == len(parts) else text
            text = text.translate(_ASCII) if self.plain_ascii else text
            self._segments.append(Segment(text, Style.parse(style) if style else None))
        self._segments.append(Segment.line())

    def paragraph(self, text: str, style: str = "", label: Cell = ("", "")) -> None:
        """Wrap text, hanging it from its label."""
        indent = cell_len(printable(label[0]))
        for line in Text(printable(text)).wrap(self.console, max(self.width - indent, 10)):
            self.line(label, (line.plain, style))
            label = (" " * indent, "")

    def fits(self, columns: Iterable[Column], gap: int = GAP) -> bool:
        return sum(column.width + gap for column in columns) - gap <= self.width

    def table(
        self, columns: Sequence[Column], remarks: dict[int, Cell] | None = None, gap: int = GAP
    ) -> None:
        """Columns that do not fit go on in a further table, under the first column again."""
        first, shown = columns[0], 2
        while shown < len(columns) and self.fits(columns[: shown + 1], gap):
            shown += 1
        panel = columns[:shown]
        widths = [column.width for column in panel]

        def row(cells: Iterable[Cell]) -> None:
            padded = []
            for (text, style), column, width in zip(cells, panel, widths, strict=True):
                space = " " * (width - cell_len(printable(text)))
                before, after = (space, "") if column.right else ("", space)
                padded += [(before, ""), (text, style), (after + " " * gap, "")]
            self.line(*padded)

        headings = [column.heading.split("\n") for column in panel]
        for level in range(-max(map(len, headings)), 0):
            row((lines[level] if len(lines) >= -level else "", "bold") for lines in headings)
        self.line(("─" * (sum(widths) + gap * (len(panel) - 1)), "dim"))
        for position in range(len(first.cells)):
            row(column.cells[position] for column in panel)
            if remarks and position in remarks:
                self.paragraph(*remarks[position], label=("  └ ", "dim"))
        if shown < len(columns):
            self.line()
            self.table([first, *columns[shown:]], gap=gap)

    def snug_table(self, columns: Sequence[Column]) -> None:
        """Narrow the gaps where that saves splitting the table."""
        self.table(columns, gap=1 if not self.fits(columns) and self.fits(columns, 1) else GAP)

    def print(self) -> None:
        self.console.print(Segments(self._segments), crop=False)

    def render(self) -> str:
        with self.console.capture() as capture:
            self.print()
        return capture.get()


def shorten(text: str, width: int) -> str:
    """Cut the middle, because names in a series tend to differ at one end."""
    text = printable(text)
    if cell_len(text) <= width:
        return text
    tail = set_cell_size(text[::-1], (width - 1) // 2)[::-1].lstrip()
    return set_cell_size(text, width - 1 - cell_len(tail)).rstrip() + "…" + tail
