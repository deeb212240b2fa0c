"""A volatility surface from a table: a grid either way round, or a row for each time and spot."""

import re
from collections.abc import Sequence
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import numerals, units
from leapmc.inputs.tables.columns import letters
from leapmc.inputs.tables.header import is_figure
from leapmc.inputs.tables.layout import Layout
from leapmc.inputs.tables.matching import check_percent, share_unit
from leapmc.inputs.tables.opening import lay_out
from leapmc.inputs.tables.rows import Choice, Rows, convert, header_of, is_filled
from leapmc.inputs.tables.totals import drop_totals
from leapmc_pricing import curve_headers
from leapmc_pricing.curve_headers import TIMES, Time, best, rank, tenor_of

_SPOTS = ["spot", "s", "strike", "k", "level", "price", "moneyness"]
_AT_THE_MONEY = "atm"

Nodes = dict[tuple[Time, float], float]  # the volatility at each time and spot


def read_surface(source: Any, spot: float | None) -> dict[str, Any]:
    """The keys `times`, `spots` and `values`. Spots that are given in percent are shares of today's `spot`."""
    layout = lay_out(source, _score, "volatility")
    if not layout.top[1] and len(layout.lines) > 1:
        layout.promote_first_row()
    drop_totals(layout)
    columns = _long_columns(layout.headers)
    rows, nodes = _long(layout, columns, spot) if columns else _grid(layout, spot)
    times = curve_headers.in_order(list(dict.fromkeys(time for time, _ in nodes)))
    spots = sorted({level for _, level in nodes})
    if len(nodes) < len(times) * len(spots):
        time, level = next((time, level) for time in times for level in spots if (time, level) not in nodes)
        raise InputError(f"{rows.name}: has no volatility at time {time} and spot {level:g}; a grid must be full")
    rows.record.add_range("time", times, is_sorted=True)
    rows.record.add_range("spot", spots)
    rows.record.add_total("sum of figures", nodes.values())
    return {"times": times, "spots": spots, "values": [[nodes[time, level] for level in spots] for time in times]}


def _long_columns(headers: Sequence[Any]) -> list[str]:
    """The headers of the time, the spot and the volatility, if there is a column of each."""
    words = [cell for cell in headers if isinstance(cell, str) and len(cell) < 100]
    figure = curve_headers.own_column(words, "volatility") or best(words, ["localvol", "localvolatility"])
    dated = [word for word in words if letters(word) != "date"]  # which may be the day of the quotes
    found = [best(dated, TIMES) or best(words, TIMES), best(words, _SPOTS), figure]
    return [each for each in found if each] if all(found) else []


def _score(cells: Sequence[Any]) -> int:
    if _long_columns(cells):
        return 3
    filled = [cell for cell in cells if cell != ""]
    is_corner = bool(filled) and isinstance(filled[0], str) and rank(_side_of(filled[0]), [*TIMES, *_SPOTS]) is not None
    return 2 if is_corner and len(filled) > 2 and all(map(_is_node, filled[1:])) else 0


def _side_of(corner: str) -> str:
    """A corner such as `Expiry \\ Strike` names the side first."""
    return re.split(r"[\\/]", corner)[0].strip()


def _is_node(cell: Any) -> bool:
    return is_figure(cell) or tenor_of(cell) is not None or cell.lower() == _AT_THE_MONEY


def _long(layout: Layout, columns: Sequence[str], spot: float | None) -> tuple[Rows, Nodes]:
    time, level, figure = (layout.headers.index(each) for each in columns)
    unit = share_unit(layout, figure)
    if unit == "percent" and layout.sheet.options.percent is None:
        check_percent(layout, figure, may_be_small=False)
    if re.search(r"implied|black|^iv\b", columns[2].lower()):
        confirm = layout.sheet.options.hint(rename={columns[2]: units.with_unit("volatility", unit)})
        origin().warn(
            f"{layout.name}: '{columns[2]}' is taken as the local volatility, which does not reproduce those implied "
            f"volatilities; to confirm that, write {confirm}"
        )
    chosen = {
        "time": Choice(time, curve_headers.time_unit(columns[0]), has_times=True),
        "spot": Choice(level),
        "volatility": Choice(figure, unit),
    }
    rows = convert(layout, chosen)
    rows.refuse(rows.faults)
    spots = _spots(rows, rows.array("spot").tolist(), layout.column(level), columns[1], spot)
    nodes: Nodes = {}
    for number, time_, level_, value in zip(
        rows.numbers, curve_headers.times_in(rows, "time"), spots, rows.array("volatility").tolist(), strict=True
    ):
        if nodes.setdefault((time_, level_), value) != value:
            rows.faults.append((number, "", "repeats the time and spot of an earlier row, with another volatility"))
    rows.refuse(rows.faults)
    return rows, nodes


def _grid(layout: Layout, spot: float | None) -> tuple[Rows, Nodes]:
    filled = [
        i for i in range(len(layout.spelt)) if is_filled(layout, i) and (layout.headers[i] or not layout.spelt[i])
    ]
    side = filled[0] if filled else 0
    across = [i for i in filled[1:] if any(map(is_figure, layout.column(i)))]
    if not across or (layout.sheet.has_header and _is_node(layout.headers[side] or "x")):
        raise InputError(
            f"{layout.name}: a surface needs times in its first column and spots across the top, or the columns "
            f"time, spot and volatility{layout.other_sheets()}"
        )
    corner = _side_of(layout.headers[side])
    headers = [layout.headers[i] for i in across]
    # 25D may be a delta, so tenors across the top count only if the side has no times.
    are_times = all(tenor_of(each) is not None or dates.readings(each) for each in headers)
    has_times_down = rank(corner, TIMES) is not None and not re.search(r"[\\/]", layout.headers[side])
    has_times_down |= any(tenor_of(cell) is not None for cell in layout.column(side))
    has_times_across = rank(corner, _SPOTS) is not None or (are_times and not has_times_down)
    unit = "percent" if layout.sheet.options.percent else None
    side_unit = None if has_times_across else curve_headers.time_unit(corner)
    chosen = {"side": Choice(side, side_unit, has_times=not has_times_across)}
    chosen |= {f"column {i + 1}": Choice(i, unit) for i in across}
    rows = convert(layout, chosen)
    rows.refuse(rows.faults)
    rows.explain("side", "spot" if has_times_across else "time", "")
    for i in across:
        rows.explain(f"column {i + 1}", "volatility", "")
    columns = [rows.array(f"column {i + 1}").tolist() for i in across]
    if has_times_across:
        times = [_time_above(layout, rows, i) for i in across]
        levels = [1 if str(x).lower() == _AT_THE_MONEY else x for x in rows.columns["side"]]
        rows.columns["side"] = levels
        spots = _spots(rows, rows.array("side").tolist(), layout.column(side), corner, spot)
        values = columns
    else:
        times = curve_headers.times_in(rows, "side")
        top = [layout.top[1][i] if i < len(layout.top[1]) else "" for i in across]
        spots = _spots(rows, _levels_above(layout, rows, across), top, layout.headers[side], spot)
        values = [list(row) for row in zip(*columns, strict=True)]
    for noun, nodes in (("time", times), ("spot", spots)):
        if len(set(nodes)) < len(nodes):
            repeated = next(x for i, x in enumerate(nodes) if x in nodes[:i])
            raise InputError(f"{layout.name}: the {noun} {repeated} is given twice")
    return rows, {(time, level): values[i][j] for i, time in enumerate(times) for j, level in enumerate(spots)}


def _time_above(layout: Layout, rows: Rows, index: int) -> Time:
    header = layout.headers[index]
    time: Time | None = tenor_of(header)
    if time is None and is_figure(header):
        time = curve_headers.header_time(layout, index)
    if time is None:
        raise InputError(f"{rows.name}: the header '{header_of(layout, index)}' must be years, a tenor or a date")
    return time


def _levels_above(layout: Layout, rows: Rows, across: Sequence[int]) -> list[float]:
    levels = [1 if str(x).lower() == _AT_THE_MONEY else x for x in layout.header_values(across)]
    for index, level in zip(across, levels, strict=True):
        if type(level) not in (int, float):
            header = header_of(layout, index)
            raise InputError(
                f"{rows.name}: the header '{header}' must be a spot such as 90, or a share of today's such as 90%; to "
                f"leave the column out, write {rows.options.hint(ignore=[header])}"
            )
    return [float(level) for level in levels]


def _spots(rows: Rows, levels: list[float], cells: Sequence[Any], title: str, spot: float | None) -> list[float]:
    """Levels of the price, from levels or from moneyness."""
    is_atm = [str(cell).lower() == _AT_THE_MONEY for cell in cells]
    shares = [units.has_own_unit(cell) or atm for cell, atm in zip(cells, is_atm, strict=True)]
    says_percent = bool(re.search(r"(strike|spot|moneyness|\bk)\W{0,3}%", title.lower()))
    if not any(shares) and not says_percent and "moneyness" not in title.lower():
        return levels
    if spot is None:
        raise InputError(f"{rows.name} gives its spots in % of today's, so the model needs a valid spot")
    plain = [x for x, share in zip(levels, shares, strict=True) if not share]
    if plain and not says_percent and "moneyness" not in title.lower():
        if any(share and not atm for share, atm in zip(shares, is_atm, strict=True)):
            raise InputError(f"{rows.name} gives some spots in % and others as levels; give all in one way")
        return [spot if atm else x for x, atm in zip(levels, is_atm, strict=True)]
    in_percent = says_percent or max(plain, default=0) > 10
    fractions = [
        numerals.shifted(x, 2) if in_percent and not share else x for x, share in zip(levels, shares, strict=True)
    ]
    spots = [float(f"{fraction * spot:.15g}") for fraction in fractions]
    origin().warn(
        f"{rows.name}: its spots are read as moneyness, from {min(fractions):.0%} to {max(fractions):.0%} of today's "
        f"spot of {spot:g} and not of a forward; give levels, such as {min(spots):g}, to say otherwise"
    )
    return spots
