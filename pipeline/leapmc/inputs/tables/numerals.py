"""Numbers as people spell them."""

import re
from collections.abc import Sequence
from decimal import Decimal

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN = _FULL_WIDTH | str.maketrans("\u2212\u2013\u2011\u00a0\u202f\u2009\u2019\u02bc", "---   ''")
_MONEY = r"(?:[A-Z]{0,2}[$€£¥₹]|USD|EUR|GBP|CHF|JPY|CAD|AUD)"
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?:{_MONEY} ?)?(?P<inner>[-+(])?(?P<digits>[.,]?[0-9](?:[0-9.,' _]*[0-9])?[.,]?)"
    rf"(?:[eE](?P<power>[-+]?[0-9]{{1,4}}))? ?(?P<unit>%|‰|bps?|{_MONEY})?(?P<close>[-)])?"
)
_SHIFTS = {"%": 2, "‰": 3, "bp": 4, "bps": 4}
_GROUPED = r"[1-9][0-9]{0,2}([%s' _])(?:[0-9]{3}\2)*[0-9]{3}"
_INDIAN = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"
_DIGITS = {
    ".": re.compile(rf"([0-9]*|{_GROUPED % ','}|{_INDIAN})(?:\.([0-9]*))?"),
    ",": re.compile(rf"([0-9]*|{_GROUPED % '.'})(?:,([0-9]*))?"),
}
_COMMON = (
    r"[-+]?(?:[0-9]++(?:[{0}][0-9]++)?(?:%|[eE][-+]?[0-9]++)?"
    r"|[1-9][0-9]{{0,2}}(?:[{1}][0-9]{{3}})++(?:[{0}][0-9]++)?%?)"
)
_COLUMNS = {mark: re.compile(rf"(?:(?:{_COMMON.format(mark, other)})?\n)*+") for mark, other in (".,", ",.")}


def column(cells: Sequence[str], mark: str | None) -> tuple[str | None, list[float | None]] | None:
    """The quick way for a whole column in the commonest spellings: the decimal mark that it proves, and its numbers."""
    text = "\n".join(cells) + "\n"
    marks = [each for each in mark or ".," if _COLUMNS[each].fullmatch(text)]
    if not marks or text.count("\n") != len(cells) or (len(marks) == 2 and re.search("[.,]", text)):
        return None
    text = text.replace(",", "") if marks[0] == "." else text.replace(".", "").replace(",", ".")
    numbers = [float(cell) if cell else None for cell in text.replace("%", "e-2").split("\n")[:-1]]
    return marks[0] if len(marks) == 1 else None, numbers


def readings(text: str) -> dict[str, float]:
    """The numbers that `text` could mean, by decimal mark; under "any" if the mark makes no difference."""
    text = text if text.isascii() else text.translate(_PLAIN)
    if len(text) > 400 or not (parts := _NUMBER.fullmatch(text)):
        return {"any": float(text)} if text.lower() in ("inf", "+inf", "-inf") else {}
    signs = "".join(parts[name] or "" for name in ("open", "sign", "inner", "close"))
    if signs not in ("", "+", "-", "()"):
        return {}
    # The unit goes into the exponent, so that 0.7% has the bits of 0.007.
    power = int(parts["power"] or 0) - _SHIFTS.get(parts["unit"], 0)
    found = {}
    for mark, pattern in _DIGITS.items():
        if (digits := pattern.fullmatch(parts["digits"])) and not (digits[2] and parts["power"]):
            whole = digits[1] if digits[1].isdigit() else re.sub(r"\D", "", digits[1])
            found[mark] = float(f"{'-' if signs in ('-', '()') else ''}{whole}.{digits[3] or 0}e{power}")
    return {"any": found["."]} if len(found) == 2 and found["."] == found[","] else found


def shifted(number: float, places: int) -> float:
    """The number with its decimal point moved to the left, so that 0.7 in percent has the bits of 0.007."""
    return float(Decimal(repr(number)).scaleb(-places))
