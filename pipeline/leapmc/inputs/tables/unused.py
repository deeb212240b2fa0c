"""Columns that are not used, and keys that take their defaults. Together they suggest a header that was missed."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from leapmc.inputs.origin import origin
from leapmc.inputs.record import Default
from leapmc.inputs.spec import to_json
from leapmc.inputs.tables import numerals
from leapmc.inputs.tables.columns import letters, normal
from leapmc.inputs.tables.header import is_word
from leapmc.inputs.tables.matching import Matcher
from leapmc.inputs.tables.rows import header_of
from leapmc.inputs.tables.units import with_unit
from leapmc.inputs.tables.vocabulary import Vocabulary

_REMARK = re.compile(r"(comment|note|remark|description|memo)s?")
_MULTIPLIER = re.compile(r"(contract|price)?multiplier|(contract|lot)size|pointvalue|(fx|exchange)rate|ccf")
_CURRENCY = re.compile(r"(trade|loan|facility|exposure|settlement)?(currency|ccy|curr)(code)?")
_SAMPLE = 1000  # filled cells that show what a column holds
_MAX_NAMED = 12
_FROM_JOB = "that of the job"  # a curve that a row inherits


def defaults_taken(records: Sequence[dict[str, Any]], rows: Sequence[Any], vocabulary: Vocabulary) -> list[Default]:
    """The keys that the records leave out, with the values that the validated rows have for them."""
    shapes = list(zip(map(type, rows), map(tuple, records), strict=True))
    examples = dict(zip(shapes, rows, strict=True))
    counts: Counter[tuple[str, Any]] = Counter()
    for shape, count in Counter(shapes).items():
        row = examples[shape]
        given = shape[1]
        for key, value in vocabulary.implied.items():
            if not vocabulary.is_given(key, given):
                counts[key, value] += count
        for name, each in type(row).model_fields.items() if isinstance(row, BaseModel) else ():
            value = None if (each.alias or name) in given else to_json(getattr(row, name))
            if value not in (None, [], {}):
                counts[each.alias or name, _brief(value)] += count
    return [Default(key, value, count) for (key, value), count in counts.items()]


def _brief(value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1:
        return _brief(value[0])
    return _FROM_JOB if isinstance(value, list | dict) else value


def report_unused(matcher: Matcher, defaults: Sequence[Default]) -> None:
    """Warn of each unused column that may have been meant as a key."""
    layout, taken = matcher.layout, set(matcher.places.values())
    numeric = []
    for index, name in enumerate(layout.headers):
        is_dismissed = not name and layout.spelt[index]
        if index in taken or is_dismissed or _REMARK.fullmatch(normal(name)):
            continue
        cells = [cell for cell in layout.column(index) if cell != ""][:_SAMPLE]
        if not cells:
            continue
        if suspicion := _suspicion(matcher, index, cells, defaults):
            origin().warn(f"{layout.name}: the column '{header_of(layout, index)}' {suspicion}")
        elif _holds_numbers(cells) and not _counts_rows(name, cells):
            numeric.append(header_of(layout, index))
    fallen = [each for each in defaults if each.key not in matcher.vocabulary.minor and _is_quantity(each.value)]
    if numeric and fallen:
        _report_numbers(matcher, numeric, fallen)


def _suspicion(matcher: Matcher, index: int, cells: Sequence[Any], defaults: Sequence[Default]) -> str | None:
    """What to say of a column whose header or cells point to one key."""
    layout, vocabulary, options = matcher.layout, matcher.vocabulary, matcher.layout.sheet.options
    name, header = layout.headers[index], header_of(layout, index)
    dismiss = f", or else {options.setting('ignore', [header])}"
    if _holds_sides(matcher, cells):
        remedy = options.hint(rename={header: "side"})
        return (
            f"holds buys and sells but is not used, so no sign is changed; for your own side, write {remedy}{dismiss}"
        )
    if vocabulary.amounts and (effect := _effect_on_amounts(name, layout.column(index))):
        return f"is not used, so {effect}, and write {options.hint(ignore=[header])}"
    guesses = [
        each
        for each in matcher.headers.guesses(name)
        if not (vocabulary.is_given(each.key, matcher.places) or matcher.columns.is_text(each.key))
        and each.key not in vocabulary.words
    ]
    if guesses and _holds_numbers(cells):
        keys = [each.key for each in guesses]
        meanings = " or ".join(f"'{key}'" for key in keys)
        remedy = options.hint(rename={header: with_unit(keys[0], guesses[0].unit)})
        fallen = [each for each in defaults if vocabulary.is_given(each.key, keys)]
        return f"is not used{_while(fallen)}; it may be {meanings}: write {remedy}{dismiss}"
    meant = matcher.columns.near_miss(name, [*matcher.places, *vocabulary.derived]) if name else None
    if meant and not _is_stood_in_for(matcher, name, defaults):
        return f"is ignored; did you mean '{meant}'? If so, write {options.hint(rename={header: meant})}{dismiss}"
    return None


def _effect_on_amounts(name: str, cells: Sequence[Any]) -> str | None:
    """What is lost with a column that scales the amounts or gives their currencies, and what to do about it."""
    values = {str(cell).upper() for cell in cells} - {""}
    if _MULTIPLIER.fullmatch(letters(name)) and any(map(_is_other_than_one, values)):
        return "the amounts are not multiplied by it; multiply them in the file if they need it"
    if _CURRENCY.fullmatch(letters(name)) and len(values) > 1:
        return f"amounts in {', '.join(sorted(values)[:6])} are added as they stand; put them in one currency"
    return None


def _report_numbers(matcher: Matcher, headers: Sequence[str], fallen: Sequence[Default]) -> None:
    options = matcher.layout.sheet.options
    shown = list(headers[:_MAX_NAMED])
    named = ", ".join(f"'{header}'" for header in shown)
    if len(headers) > len(shown):
        named += f" and {len(headers) - len(shown)} more"
    likeliest = min(fallen, key=lambda each: each.key not in matcher.vocabulary.amounts)
    origin().warn(
        f"{matcher.layout.name}: the numbers under {named} are not used{_while(fallen)}; to take a column, write "
        f"{options.hint(rename={shown[0]: likeliest.key})}, or else {options.setting('ignore', shown)}"
    )


def _is_other_than_one(text: str) -> bool:
    readings = numerals.readings(text).values()
    return bool(readings) and 1 not in readings


def _is_quantity(value: Any) -> bool:
    """A column of numbers cannot have been meant as a key whose value is a word."""
    return type(value) in (int, float) or value in ("inf", _FROM_JOB)


def _while(defaults: Sequence[Default]) -> str:
    values = [f"{each.key} = {each.value}".removesuffix(".0") for each in defaults[:6]]
    return f", while {', '.join(values)} by default" if values else ""


def _holds_numbers(cells: Sequence[Any]) -> bool:
    numbers = sum(bool(numerals.readings(str(cell))) for cell in cells)
    return numbers > 0 and numbers >= sum(map(is_word, cells))


def _holds_sides(matcher: Matcher, cells: Sequence[Any]) -> bool:
    if "side" not in matcher.vocabulary.words or "side" in matcher.places or _holds_numbers(cells):
        return False
    sides = [matcher.vocabulary.word("side", cell) for cell in cells]
    return "sell" in sides and 2 * sides.count(None) < len(sides)


def _counts_rows(name: str, cells: Sequence[Any]) -> bool:
    """Whether a column is the index that pandas or R wrote, or numbers the rows."""
    if not re.fullmatch(r"|unnamed.*|index|row|line|no\.?|nr\.?|#|x", normal(name)):
        return False
    texts = [str(cell) for cell in cells]
    return (
        all(map(str.isdigit, texts))
        and len(set(texts)) == len(texts)
        and (bool(name) or int(min(texts, key=len)[:9]) < 100)
    )


def _is_stood_in_for(matcher: Matcher, name: str, defaults: Sequence[Default]) -> bool:
    """Whether a column is known to say what another has said in every row, as `Recovery` does beside `lgd`."""
    meaning = matcher.headers.meaning(name)
    return meaning is not None and not matcher.vocabulary.is_given(meaning.key, [each.key for each in defaults])
