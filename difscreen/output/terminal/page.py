"""Lines of styled text that fit a given width, and tables that split to do so.

A style is one of rich's, such as "bold red", or "" for none. A width is in terminal cells, of which
a Chinese character takes two.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from difscreen.advice import ANY_SHEET, PASTE_INDENT, ItemSheet, passages
from difscreen.output.wording.names import printable

Cell = tuple[str, str]  # text and style
GAP = 2  # spaces between columns
NARROW_GAP = 1  # for a table that would otherwise not fit
WIDE_GAP = 3  # for a table with room to spare
ELLIPSIS = "…"
_LABEL_WIDTH = 10  # the longest label and a gap
_UNBROKEN = "\ue000"  # stands for a space while wrapping; no printable text holds it
_NARROWEST_PARAGRAPH = 10  # even if a long label leaves less, so that words are not cut to bits
_ASCII = str.maketrans(
    {"─": "-", "│": "|", "█": "#", "▌": "=", "▐": "=", "…": "~", "◀": "<", "▶": ">", "└": "^"}
)


@dataclass(frozen=True)
class PrintedColumn:
    heading: str  # a line break makes it two lines
    cells: Sequence[Cell]
    right: bool = False  # aligned to the right

    @classmethod
    def of(
        cls, heading: str, texts: Iterable[str], style: str | Sequence[str] = "", right: bool = True
    ) -> "PrintedColumn":
        """A column of figures, unless not `right`, in one style or in one for each row."""
        styles = repeat(style) if isinstance(style, str) else style
        return cls(heading, list(zip(texts, styles, strict=False)), right)

    @cached_property
    def width(self) -> int:
        texts = {*self.heading.split("\n"), *(text for text, _ in self.cells)}
        return max(cell_len(printable(text)) for text in texts)


@dataclass
class Page:
    """Text that is collected line by line, and reaches the console only in `print` or `render`."""

    console: Console
    plain_ascii: bool = False  # for a terminal that cannot show rules and bars
    sheet: ItemSheet = ANY_SHEET  # what is advised in place of long options
    encoding: str = "utf-8"  # options to paste have escapes for the characters that it lacks
    _segments: list[Segment] = field(default_factory=list)

    @property
    def width(self) -> int:
        return self.console.width

    def line(self, *cells: Cell) -> None:
        """Add one line, neither wrapped nor with spaces at its end. Without cells it is empty."""
        parts = [(printable(text), style) for text, style in cells if text]
        while parts and not parts[-1][0].strip():
            parts.pop()
        for position, (text, style) in enumerate(parts, 1):
            if position == len(parts):
                text = text.rstrip()
            if self.plain_ascii:
                text = text.translate(_ASCII)
            self._segments.append(Segment(text, Style.parse(style) if style else None))
        self._segments.append(Segment.line())

    def paragraph(self, text: str, style: str = "", label: Cell = ("", "")) -> None:
        """Add wrapped text. The label precedes its first line, and the others are indented."""
        indent = cell_len(printable(label[0]))
        width = max(self.width - indent, _NARROWEST_PARAGRAPH)
        # A group's name, such as "gender = F", is not broken over two lines.
        glued = printable(text).replace(" = ", f"{_UNBROKEN}={_UNBROKEN}")
        for line in Text(glued).wrap(self.console, width):
            self.line(label, (line.plain.replace(_UNBROKEN, " "), style))
            label = (" " * indent, "")

    def labelled(self, label: str, paragraphs: Iterable[str]) -> None:
        """Add paragraphs with one label in the margin. Without paragraphs, nothing is added.

        The options that a paragraph advises stand below it, to be pasted.
        """
        for text in paragraphs:
            for sentence, to_paste in passages(text, self.sheet, self.encoding):
                self.paragraph(sentence, label=(label.ljust(_LABEL_WIDTH), "cyan"))
                label = ""
                # These bypass `line`, which may replace characters of a name.
                for options in to_paste:
                    indented = " " * _LABEL_WIDTH + PASTE_INDENT + options
                    self._segments += [Segment(indented), Segment.line()]

    def fits(self, columns: Iterable[PrintedColumn], gap: int = GAP) -> bool:
        """Whether the columns can stand side by side on this page."""
        return sum(column.width + gap for column in columns) - gap <= self.width

    def table(
        self,
        columns: Sequence[PrintedColumn],
        explanations: Mapping[int, Cell] | None = None,
        gap: int = GAP,
    ) -> None:
        """Add a table. Columns that do not fit go on in another, beside the first column again.

        `explanations` are printed below the rows at their positions.
        """
        n_shown = 2  # even if they do not fit, or the splitting would never end
        while n_shown < len(columns) and self.fits(columns[: n_shown + 1], gap):
            n_shown += 1
        self._unsplit_table(columns[:n_shown], explanations or {}, gap)
        if n_shown < len(columns):
            self.line()
            self.table([columns[0], *columns[n_shown:]], gap=gap)

    def snug_table(self, columns: Sequence[PrintedColumn]) -> None:
        """Add a table, with narrow gaps if that saves splitting it."""
        only_narrow_fits = not self.fits(columns) and self.fits(columns, NARROW_GAP)
        self.table(columns, gap=NARROW_GAP if only_narrow_fits else GAP)

    def print(self) -> None:
        self.console.print(Segments(self._segments), crop=False)

    def render(self) -> str:
        """The text that `print` would write, with the console's colour codes."""
        with self.console.capture() as capture:
            self.print()
        return capture.get()

    def _unsplit_table(
        self, columns: Sequence[PrintedColumn], explanations: Mapping[int, Cell], gap: int
    ) -> None:
        widths = [column.width for column in columns]

        def add_row(cells: Iterable[Cell]) -> None:
            padded = []
            for (text, style), column, width in zip(cells, columns, widths, strict=True):
                space = " " * (width - cell_len(printable(text)))
                before, after = (space, "") if column.right else ("", space)
                # Colours and bold do not show on spaces, so a cell is one piece with its padding.
                padded.append((before + text + after + " " * gap, style))
            self.line(*padded)

        for texts in _heading_rows(columns):
            add_row((text, "bold") for text in texts)
        self.line(("─" * (sum(widths) + gap * (len(columns) - 1)), "dim"))
        for position in range(len(columns[0].cells)):
            add_row(column.cells[position] for column in columns)
            if position in explanations:
                text, style = explanations[position]
                self.paragraph(text, style, label=("  └ ", "dim"))


def shorten(text: str, width: int) -> str:
    """Cut text to a width. The middle goes, because names in a series tend to differ at one end."""
    text = printable(text)
    if cell_len(text) <= width:
        return text
    # rich cuts only at the end, so the tail is cut from the reversed text.
    tail = set_cell_size(text[::-1], (width - 1) // 2)[::-1].lstrip()
    head = set_cell_size(text, width - 1 - cell_len(tail)).rstrip()
    return head + ELLIPSIS + tail


def _heading_rows(columns: Sequence[PrintedColumn]) -> list[tuple[str, ...]]:
    """The headings as `[line, column]`, with blanks above those that have fewer lines."""
    headings = [column.heading.split("\n") for column in columns]
    height = max(map(len, headings))
    padded = [[""] * (height - len(lines)) + lines for lines in headings]
    return list(zip(*padded, strict=True))
