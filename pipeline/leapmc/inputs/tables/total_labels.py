"""What the label of a row says about whether it is a total."""

import re
from enum import Enum, auto
from typing import Any

_TOTAL = r"total|sum|summe|gesamt|somme|totaal|totale|suma|totalt|ttl|\u03c3|∑|итого|合计|合計"
_ONLY_TOTAL = (
    r"(grand|sub|net|running)[ _-]?totals?|totals|totaux|zwischensumme|gesamtsumme|gesamtergebnis|insgesamt"
    r"|sous[ -]total|subtotaal|subtotale|total général"
)
_STATISTIC = re.compile(
    r"((weighted|wtd\.?|w\.) ?)?(average|avg\.?)|mean|median|min(imum)?|max(imum)?|count|std\.?( ?dev\w*\.?)?|stdev"
)
# Words that make `Total` a description and not a name.
_DESCRIBES = re.compile(
    r"portfolio|book|all|overall|loans?|trades?|positions?|exposures?|obligors?|ead|net|gross|rows?|records?"
    r"|amount|value|quantity|of|the|filtered|visible|selected|selection|average|avg|weighted|[0-9]+"
)
_IS_CERTAIN = re.compile(rf"\b({_ONLY_TOTAL})\b|^\W*({_TOTAL}) ?:")
_HAS_TOTAL = re.compile(rf"^\W*({_TOTAL})(?![^\W_])|(?<![^\W_])({_TOTAL})\W*$")
_WHOLE = re.compile(r"(all|overall|portfolio|book|whole|entire)(?: (\w+))?")
_COMPANY = re.compile(r"\b(s\.?a\.?s?|se|plc|inc|ltd|limited|llc|ag|gmbh|n\.?v|b\.?v|s\.?p\.?a|corp|co|energies)\.?$")

# Every label below contains one of these, so that a column without any is passed over at once.
HINT = re.compile(
    r"tota|ttl|\u03c3|∑|sum|somme|gesamt|итого|合计|合計|av[eg]|me(di)?an|min|max|count|std|all|portfolio|book|whole|entire"
)


class Label(Enum):
    CERTAIN = auto()  # Grand total, Subtotal, Total portfolio
    BARE = auto()  # Total
    NAMED = auto()  # Total Retail, or Total Wine
    COMPANY = auto()  # Total SA
    WHOLE = auto()  # All, Portfolio
    STATISTIC = auto()  # Average, Max


def label_of(cell: Any) -> Label | None:
    text = str(cell).lower()
    if len(text) > 80 or not HINT.search(text):
        return None
    if _IS_CERTAIN.search(text):
        return Label.CERTAIN
    if _HAS_TOTAL.search(text):
        rest = other_words(text)
        if not rest:
            return Label.BARE
        if _COMPANY.search(text):
            return Label.COMPANY
        return Label.CERTAIN if all(map(_DESCRIBES.fullmatch, rest)) and not text[-1].isdigit() else Label.NAMED
    if _STATISTIC.fullmatch(text.strip(": ")):
        return Label.STATISTIC
    whole = _WHOLE.fullmatch(text)
    return Label.WHOLE if whole and _DESCRIBES.fullmatch(whole[2] or "all") else None


def is_summary(cell: Any) -> bool:
    """Whether a label, where no id could stand, says that its row or column sums up the others."""
    return label_of(cell) not in (None, Label.COMPANY)


def other_words(cell: Any) -> list[str]:
    """The words of a label besides the one for a total."""
    return [word for word in re.findall(r"[^\W_]+", str(cell).lower()) if not re.fullmatch(_TOTAL, word)]
