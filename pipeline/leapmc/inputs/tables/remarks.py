"""Rows among the data that are comments, notes, headings or rules, or that a worksheet hides."""

import re
from collections.abc import Sequence
from typing import Any

from leapmc.inputs.origin import origin
from leapmc.inputs.tables.header import count_filled, has_figures, is_time, is_word, reach
from leapmc.inputs.tables.layout import Layout, label, listed
from leapmc.inputs.tables.limits import HEAD
from leapmc.inputs.tables.sheet import Line
from leapmc.inputs.tables.total_labels import is_summary

_COMMENT = re.compile(r"(#+|//)(\s|$)")
_COMMENTED_OUT = "it may be commented out (a comment starts with '# ')"
_OTHER_COMMENT = re.compile(r"(?:[;%!*']|--)\s*[^\W\d]|(?:[;%!*']|--|REM) ")  # as other programs mark one


def drop_comments(layout: Layout) -> None:
    """A row that starts with `# ` is a comment, unless all do. One such as `#3` may as well have that id."""
    _doubt_other_comments(layout)
    remarks: list[Line] = []  # words after `# `
    spaced: list[Line] = []  # figures after `# `
    tight: list[Line] = []  # with no space after the mark
    for number, cells in layout.lines:
        if not (isinstance(cells[0], str) and cells[0].startswith(("#", "//"))):
            continue
        if not _COMMENT.match(cells[0]):
            tight.append((number, cells))
        elif has_figures(cells):
            spaced.append((number, cells))
        else:
            remarks.append((number, cells))
    layout.drop([line for line in remarks if not layout.is_kept(line)], "comment")
    if not (spaced or tight) or len(spaced) == len(layout.lines):
        return
    numbers = {number for number, _ in spaced + tight}
    others = [cells[0] for number, cells in layout.lines[:HEAD] if number not in numbers and cells[0] != ""]
    tight = [(number, cells) for number, cells in tight if not cells[0].upper().startswith("#N/A")]
    # Among dates, tenors or amounts there are no ids.
    if others and all(is_time(cell) and not str(cell).isdigit() for cell in others):
        layout.leave_out(sorted(spaced + tight), "comment")
        return
    layout.leave_out(spaced, "comment")
    if 2 * len(tight) <= len(layout.lines):
        layout.doubt(tight, _COMMENTED_OUT)


def _doubt_other_comments(layout: Layout) -> None:
    marked = [line for line in layout.lines if _OTHER_COMMENT.match(str(line[1][0])) and has_figures(line[1])]
    if 2 * len(marked) <= len(layout.lines):
        layout.doubt(marked, _COMMENTED_OUT)


def drop_notes(layout: Layout) -> None:
    """Notes at the end, and headings or rules between the rows."""
    lines, width = layout.lines, reach(layout.spelt)
    rules = [line for line in lines if str(line[1][0])[:2] in ("--", "==", "__") and not re.search(r"\w", _text(line))]
    layout.drop(rules, "rule")
    lines = layout.lines
    end = len(lines)
    while end > 1 and _is_footer(lines, end - 1, width):
        end -= 1
    layout.leave_out(lines[end:], "footer")
    lines = layout.lines
    if width > 2:
        lone = [i for i, (_, cells) in enumerate(lines[:-1]) if count_filled(cells) == 1]
        lone = [i for i in lone if is_word(label(lines[i][1])) and not is_time(label(lines[i][1]))]
        # With no empty row above it, a lone word may be the id of a row whose figures are missing.
        set_off = [i for i in lone if i and lines[i][0] > lines[i - 1][0] + 1]
        if set_off:
            layout.leave_out([lines[i] for i in lone if i == 0 or i in set_off], "heading")


def _text(line: Line) -> str:
    return "".join(map(str, line[1])).replace("_", "")


def _is_footer(lines: Sequence[Line], at: int, width: int) -> bool:
    """Whether a row, with none but footers below it, is a note such as `Source: the ledger` or `As of,2026-05-01`."""

    def is_note(cells: Sequence[Any]) -> bool:
        filled = [cell for cell in cells if cell != ""]
        if not is_word(filled[0]) or is_time(filled[0]):
            return False
        if not any(map(is_time, filled)):
            return len(filled) == 1 or ":" in filled[0] or len(filled[0].split()) > 2
        is_phrase = filled[0].endswith(":") or (" " in filled[0] and width > 3)
        return len(filled) == 2 and is_phrase and not is_summary(filled[0])

    cells = lines[at][1]
    if not is_note(cells):
        return False
    if width > 1 and count_filled(cells) == 1 and " " in label(cells):
        return True
    # Otherwise an empty row sets the notes off from the data.
    for i in range(at, max(at - HEAD, 0), -1):
        if not is_note(lines[i][1]):
            break
        if lines[i][0] > lines[i - 1][0] + 1:
            return any(not is_note(cells) for _, cells in lines[max(i - HEAD, 0) : i]) or reach(cells) < width
    return False


def drop_hidden(layout: Layout) -> None:
    """A filter may have been left on by chance, so hidden rows are read, with a warning, unless an option decides."""
    options, hidden = layout.sheet.options, layout.sheet.marks.hidden
    lines = [line for line in layout.lines if line[0] in hidden] if hidden else []
    if lines and options.hidden_rows == "skip":
        layout.drop(lines, "hidden row")
    elif lines and options.hidden_rows is None:
        origin().warn(
            f"{layout.name}, {listed(lines)}: hidden or filtered out on the sheet, but read; write "
            f"{options.hint(hidden_rows='skip')} to leave such rows out, or {options.setting('hidden_rows', 'keep')}"
        )
