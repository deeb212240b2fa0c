"""HTML in which text stays text: everything is escaped unless it was built here."""

import html
from collections.abc import Collection, Iterable, Sequence
from importlib.resources import files

from leapmc.reporting.text import printable

# A page needs nothing from elsewhere and runs no script; the browser is told to hold it to that.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_VOID = ("meta", "link")


class Html(str):
    """Markup, as against text."""


def join(*parts: str | None) -> Html:
    def escaped(text: str) -> str:
        return html.escape("\n".join(map(printable, text.split("\n"))))

    return Html("".join(part if isinstance(part, Html) else escaped(part) for part in parts if part))


def tag(element: str, /, *children: str | None, **attributes: str | None) -> Html:
    """`class_` is `class`, and `aria_label` is `aria-label`."""
    pairs = (f' {key.strip("_").replace("_", "-")}="{join(value)}"' for key, value in attributes.items() if value)
    end = "" if element in _VOID else f"</{element}>"
    return Html(f"<{element}{''.join(pairs)}>{join(*children)}{end}")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], words: Collection[int] = (0,)) -> Html:
    """Columns other than `words` hold figures."""

    def row(cell: str, cells: Sequence[str]) -> Html:
        return tag("tr", *(tag(cell, x, class_=None if i in words else "figure") for i, x in enumerate(cells)))

    head = tag("thead", row("th", header)) if header else None
    return tag("div", tag("table", head, tag("tbody", *(row("td", cells) for cells in rows))), class_="scroll")


def note(*text: str | None) -> Html:
    return tag("p", *text, class_="note")


def folded(summary: str, *content: str) -> Html:
    return tag("details", tag("summary", summary), *content)


def section(heading: str, *content: str | None) -> Html:
    """Nothing, if it has no content."""
    anchor = heading.lower().replace(" ", "-")
    return tag("section", tag("h2", heading), *content, id=anchor) if any(content) else Html()


def alerts(messages: Sequence[str]) -> Html:
    return tag("ul", *(tag("li", each) for each in messages), class_="warnings") if messages else Html()


def page(title: str, *body: str) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html(files("leapmc.reporting").joinpath("page.css").read_text(encoding="utf-8"))),
    )
    return f"<!doctype html>\n{tag('html', head, tag('body', tag('h1', title), *body), lang='en')}\n"
