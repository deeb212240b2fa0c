"""A column of buys and sells, as the sign of a quantity. Trades and market positions share it."""

from collections.abc import Sequence

from leapmc.inputs.origin import origin
from leapmc.inputs.tables.rows import Rows
from leapmc.inputs.tables.vocabulary import spellings

SIDE_HEADERS = "buy/sell, buy or sell, sell/buy, b/s, long/short, long or short, l/s, trade side, buy sell indicator"
SIDE_GUESSES = "side, direction, position, action, way, sign, trade direction, position type, type"
SIDES = spellings(
    buy="b, bought, bot, long, l, purchase, +1, 1", sell="s, sold, sld, short, sale, sell short, written, -1"
)

OPTION_HEADERS = "c/p, p/c, call/put, put/call, call or put, put or call, cp flag, put call indicator, option right"
OPTION_GUESSES = "option type, opt type, type, right, side, payoff type"
OPTIONS = spellings(call="c, call option", put="p, put option")


def apply_side(rows: Rows, keys: Sequence[str] = ("quantity",)) -> None:
    """Make the sells negative in the first of `keys` that a row has, unless the file has signed them already."""
    if "side" not in rows.columns:
        return
    sides, header = rows.columns["side"], rows.headers["side"]
    if not any(side in ("buy", "sell") for side in sides):
        rows.discard("side")
        if example := next((side for side in sides if side is not None), None):
            origin().warn(
                f"{rows.name}: the column '{header}' is not used, since '{example}' is neither buy nor sell; give "
                f"sells a negative {keys[0]}, and write {rows.options.hint(ignore=[header])}"
            )
        return
    del rows.columns["side"]
    columns = [rows.columns[key] for key in keys if key in rows.columns]
    amounts = [next((column[i] for column in columns if column[i] is not None), 1) for i in range(len(rows))]
    signs = [(x > 0) - (x < 0) if type(x) in (int, float) else 0 for x in amounts]
    is_signed = -1 in signs
    if not is_signed and all(side in ("buy", None) for side in sides):
        rows.explain("side", "side", "all are buys")
        return
    rows.explain("side", "side", f"agrees with the signs of {keys[0]}" if is_signed else "sells are made negative")
    for i, (number, side) in enumerate(zip(rows.numbers, sides, strict=True)):
        if side not in ("buy", "sell"):
            if not is_signed:
                rows.faults.append(
                    (number, "side", "is empty" if side is None else f"must be buy or sell, not '{side}'")
                )
        elif is_signed and signs[i] == (1 if side == "sell" else -1):
            problem = (
                f"is {side}, but the {keys[0]} is {amounts[i]:g} in a table that has signs; make them agree, or write "
                f"{rows.options.hint(ignore=[header])} to go by the signs"
            )
            rows.faults.append((number, "side", problem))
        elif side == "sell" and signs[i] == 1:
            given = next((column for column in columns if column[i] is not None), None)
            column = given or rows.columns.setdefault(keys[0], [None] * len(rows))
            column[i] = -amounts[i]
