"""Each kind of table, saved in random combinations of forms, gives the clean result or a message that names the cause.

A form that has one meaning must give the clean result. One that has not leaves a cause, a word that the message must
contain if the result differs.
"""

import csv
import datetime
import io
import random
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pytest

from tables_support import Read, history, inline, workbook

NAMES = ["Alder", "Birch Ltd", "Cedar & Co", "Total SA", "TotalEnergies", "Elm", "Fir", "007", "Summit", "Oak AG"]
TENORS = {0.25: ["3M", "3 Mo", "3 months"], 0.5: ["6M", "6 Mo"], 1: ["1Y", "12M", "1 Yr"], 5: ["5Y", "5-year"]}


@dataclass
class Draft:
    """A table on its way from clean to as a desk keeps it. Numbers are Decimals."""

    rng: random.Random
    header: list
    rows: list
    causes: list = field(default_factory=list)
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)

    def chance(self, probability=0.3):
        return self.rng.random() < probability

    def change(self, key, header=None, cell=lambda x: x):
        at = self.header.index(key)
        self.header[at] = header or key
        for row in self.rows:
            row[at] = cell(row[at])

    def add(self, header, cells):
        self.header.append(header)
        for row, cell in zip(self.rows, cells, strict=True):
            row.append(cell)

    def rename(self, key, *headers):
        self.change(key, self.rng.choice([key, key.upper(), *headers]))

    def share(self, key, *headers):
        """A fraction: as it is, with signs, under a unit, or in percent with nothing to say so."""
        header, form = self.rng.choice([key, *headers]), self.rng.randrange(7)
        if form == 0:
            self.change(key, header, Percent)
        elif form == 1:
            self.change(key, f"{header} (%)", lambda x: 100 * x)
        elif form == 2:
            self.change(key, header, lambda x: 100 * x)
            self.causes.append("%")
        else:
            self.change(key, header)

    def shuffle_columns(self):
        order = [0, *self.rng.sample(range(1, len(self.header)), len(self.header) - 1)]
        self.header, *self.rows = ([row[j] for j in order] for row in (self.header, *self.rows))

    def total(self, amount, rows, label):
        row = [self.rng.choice(["", cell]) if isinstance(cell, Decimal) else "" for cell in rows[0]]
        row[0], row[amount] = label, sum(each[amount] for each in rows) + self.rng.choice([0, 0, Decimal("0.1")])
        return row

    def add_totals(self, amount):
        rows, half = self.rows, len(self.rows) // 2
        label = self.rng.choice(["Total", "TOTAL", "Grand Total", "Total portfolio", "Summe", ""])
        if self.chance():
            parts = (rows[:half], rows[half:])
            self.rows = [row for part in parts for row in (*part, self.total(amount, part, "Subtotal"))]
        if self.chance(0.5):
            self.rows = [*self.rows, self.total(amount, rows, label)]
        elif self.chance():
            self.rows = [self.total(amount, rows, label), *self.rows]
        elif self.chance():
            self.rows = [*self.rows, self.total(amount, rows[1:], "Total")]  # of a filtered view
            self.causes.append("Total")

    def clutter(self):
        if self.chance():
            self.above += [["Synthetic extract"], ["As of", datetime.date(2027, 1, 15)], []][: self.rng.randint(1, 3)]
            self.above += [[]]
        if self.chance():
            row = list(self.rows[len(self.rows) // 2])
            self.rows.insert(self.rng.randrange(1, len(self.rows) + 1), [f"# {row[0]}", *row[1:]])
        if self.chance(0.15):
            self.rows.insert(self.rng.randrange(1, len(self.rows)), [])
        if self.chance():
            self.below += [[], ["Exchange rates"], ["pair", "close"], ["EURUSD", Decimal("1.08")]]
        if self.chance():
            self.below += [[], ["Source: the ledger"]]

    def saved(self):
        lines = [*self.above, self.header, *self.rows, *self.below]
        if self.chance(0.15):
            return workbook([[typed(cell) for cell in line] for line in lines])
        delimiter, text = self.rng.choice(",,;\t"), io.StringIO()
        mark = "," if delimiter == ";" else "."
        width = len(self.header) if self.chance() else 0  # a spreadsheet pads every line
        padded = ([*(spelt(cell, mark) for cell in line), *[""] * (width - len(line))] for line in lines)
        csv.writer(text, delimiter=delimiter).writerows(padded)
        if delimiter != ",":
            self.causes.append("decimal = ")
        return text.getvalue().encode(self.rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


class Percent(Decimal):
    pass


def typed(cell):
    return float(cell) if isinstance(cell, Decimal) else None if cell == "" else cell


def spelt(cell, mark):
    if isinstance(cell, Percent):
        return spelt(100 * cell, mark) + "%"
    return f"{cell.normalize():f}".replace(".", mark) if isinstance(cell, Decimal) else cell


def figure(rng, low, high, places):
    return Decimal(rng.randint(round(low * 10**places), round(high * 10**places))).scaleb(-places)


def draft_of(rng, records):
    clean = [{key: typed(cell) for key, cell in record.items()} for record in records]
    return Draft(rng, list(records[0]), [list(record.values()) for record in records]), clean


def obligors(rng):
    records = [
        {
            "id": name,
            "exposure": figure(rng, 100, 900, 1),
            "pd": figure(rng, 0.011, 0.05, 4),
            "lgd": figure(rng, 0.2, 0.8, 2),
            "loading": figure(rng, 0.2, 0.6, 1),
        }
        for name in rng.sample(NAMES, rng.randint(4, 8))
    ]
    draft, clean = draft_of(rng, records)
    draft.rename("id", "Loan ID", "Obligor")
    draft.rename("exposure", "EAD", "Exposure (EUR)", "Balance")
    draft.share("pd", "Probability of default")
    if draft.chance():
        draft.change("lgd", "Recovery rate", lambda x: 1 - x)
    elif draft.chance(0.2):
        draft.change("lgd", "Verlust")
        draft.causes.append("Verlust")
    else:
        draft.share("lgd", "Loss given default")
    if draft.chance():
        draft.change("loading", "Asset correlation", lambda x: x * x)
    amount = draft.header[1]
    draft.shuffle_columns()
    draft.add_totals(draft.header.index(amount))
    return draft, clean


def risks(rng):
    records = [
        {
            "id": name,
            "kind": "lognormal",
            "mu": figure(rng, 1, 3, 2),
            "sigma": figure(rng, 0.3, 1.2, 2),
            "limit": figure(rng, 100, 900, 0),
        }
        for name in rng.sample(NAMES, rng.randint(4, 8))
    ]
    draft, clean = draft_of(rng, records)
    draft.rename("id", "Risk", "Line of business")
    draft.rename("kind", "Distribution")
    amount = rng.choice(["limit", "Limit (EUR)", "Sum insured"])
    draft.change("limit", amount)
    draft.causes += [amount] * (amount == "Sum insured")
    draft.shuffle_columns()
    draft.add_totals(draft.header.index(amount))
    return draft, clean


def layers(rng):
    records = [
        {
            "id": f"XL{k}",
            "attachment": 100 * k + figure(rng, 1, 50, 0),
            "limit": figure(rng, 20, 50, 0),
            "share": figure(rng, 0.2, 0.9, 2),
        }
        for k in range(rng.randint(4, 6))
    ]
    draft, clean = draft_of(rng, records)
    draft.rename("attachment", "Attachment point")
    draft.share("share", "Share")
    draft.shuffle_columns()
    draft.add_totals(draft.header.index("limit"))
    return draft, clean


def signed(draft):
    if draft.chance(0.5):
        header, words = draft.rng.choice([("Side", "Buy Sell"), ("B/S", "B S"), ("Direction", "Long Short")])
        at = draft.header.index("quantity")
        draft.add(header, [words.split()[row[at] < 0] for row in draft.rows])
        draft.change("quantity", cell=abs if draft.chance(0.7) else lambda x: x)
    header = draft.rng.choice(["quantity", "Qty", "Units", "Notional"])
    draft.change("quantity", header)
    draft.causes += ["Notional"] * (header == "Notional")
    draft.shuffle_columns()
    draft.add_totals(draft.header.index(header))


def trades(rng):
    records = [
        {
            "id": f"T{k}",
            "kind": "european",
            "option": rng.choice(["call", "put"]),
            "strike": figure(rng, 40, 60, 1),
            "maturity": datetime.date(2027, rng.randint(3, 12), 17),
            "quantity": rng.choice([1, 1, -1]) * figure(rng, 50, 900, 0),
        }
        for k in range(rng.randint(4, 7))
    ]
    draft, clean = draft_of(rng, records)
    draft.rename("id", "Trade ID")
    draft.rename("kind", "Product")
    draft.rename("maturity", "Expiry")
    draft.change("option", rng.choice(["option", "C/P", "Type"]), rng.choice([str.title, lambda x: x[0].upper()]))
    signed(draft)
    return draft, clean


def positions(rng):
    quantities = [rng.choice([1, 1, -1]) * figure(rng, 50, 900, 0) for _ in range(5)]
    draft, clean = draft_of(rng, [{"id": f"P{k}", "factor": "acme", "quantity": x} for k, x in enumerate(quantities)])
    draft.rename("factor", "Ticker")
    signed(draft)
    return draft, clean


def assets(rng, first):
    records = [
        {
            "id": name,
            "spot": figure(rng, 20, 200, 2),
            "volatility": figure(rng, 0.1, 0.8, 2),
            "dividend": figure(rng, 0.011, 0.04, 3),
        }
        for name in (first, "B", "C")
    ]
    draft, clean = draft_of(rng, records)
    draft.rename("id", "Ticker")
    draft.rename("spot", "Price", "Spot (USD)")
    draft.share("volatility", "Vol")
    draft.share("dividend", "Dividend yield", "div_yield")
    draft.shuffle_columns()
    return draft, clean


def curve(rng, role):
    levels = {"rate": (0.011, 0.12), "dividend": (0.011, 0.04), "volatility": (0.2, 0.22)}
    values = {key: [figure(rng, *bounds, 4) for _ in TENORS] for key, bounds in levels.items()}
    clean = {"times": list(TENORS), "values": list(map(float, values[role]))}
    order = rng.sample(range(len(TENORS)), len(TENORS))
    tenors = [rng.choice(spellings) for spellings in TENORS.values()]
    if rng.random() < 0.3:
        days = [datetime.date(2027, 1, day) for day in rng.sample([13, 14, 15], 3)]
        rows = [[day, *(values[role][j] + (15 - day.day) * Decimal("0.01") for j in order)] for day in days]
        return Draft(rng, ["Date", *(tenors[j] for j in order)], rows), clean
    keys = list(levels) if rng.random() < 0.5 else [role]
    draft = Draft(rng, ["tenor", *keys], [[tenors[j], *(values[key][j] for key in keys)] for j in order])
    draft.rename("tenor", "Term", "Maturity")
    draft.share(role, {"rate": "ZeroRate", "dividend": "Div Yield", "volatility": "Implied vol"}[role])
    if draft.chance():
        draft.add("Date", [datetime.date(2027, 1, 15)] * len(TENORS))
    draft.shuffle_columns()
    return draft, clean


def surface(rng):
    values = [[figure(rng, 0.15, 0.4, 2) for _ in range(3)] for _ in TENORS]
    clean = {"times": list(TENORS), "spots": [40, 50, 60], "values": [list(map(float, row)) for row in values]}
    spots = rng.choice([[40, 50, 60], ["80%", "100%", "120%"]])
    rows = [[rng.choice(each), *row] for each, row in zip(TENORS.values(), values, strict=True)]
    rng.shuffle(rows)
    draft = Draft(rng, [rng.choice(["Expiry", "t", ""]), *spots], rows)
    draft.shuffle_columns()
    if draft.chance():
        draft.header, *draft.rows = map(list, zip(["Strike", *draft.header[1:]], *draft.rows, strict=True))
    elif draft.chance():
        cells = [[row[0], spot, x] for row in draft.rows for spot, x in zip(draft.header[1:], row[1:], strict=True)]
        draft = Draft(rng, ["Maturity", "Strike", "volatility"], cells)
        draft.share("volatility", "Vol")
    return draft, clean


def correlation(rng):
    x, y, z = (figure(rng, -0.3, 0.4, 2) for _ in range(3))
    matrix = [[Decimal(1), x, y], [x, Decimal(1), z], [y, z, Decimal(1)]]
    clean = {"labels": list("abc"), "matrix": [list(map(float, row)) for row in matrix]}
    spell, is_triangle = rng.choice([Decimal, Percent, lambda x: 100 * x]), rng.random() < 0.5
    rows = [["abc"[i], *map(spell, row[: i + 1 if is_triangle else 3])] for i, row in enumerate(matrix)]
    return Draft(rng, ["", *"abc"], rng.sample(rows, 3)), clean


def sample(rng):
    losses = [figure(rng, 1, 900, 2) for _ in range(8)]
    draft = Draft(rng, ["Claim", "Loss"], [[f"C{k}", x] for k, x in enumerate(losses)])
    draft.add_totals(1)
    return draft, list(map(float, losses))


WRITERS = {
    "obligors": obligors,
    "risks": risks,
    "layers": layers,
    "trades": trades,
    "positions": positions,
    "underlyings": lambda rng: assets(rng, "A"),
    "factors": lambda rng: assets(rng, "acme"),
    "rate": lambda rng: curve(rng, "rate"),
    "dividend": lambda rng: curve(rng, "dividend"),
    "volatility": lambda rng: curve(rng, "volatility"),
    "surface": surface,
    "correlation": correlation,
    "sample": sample,
}


def check_tables(folder, kind, seeds):
    """The share of the tables that gave the clean result."""
    exact = 0
    for seed in seeds:
        draft, clean = WRITERS[kind](random.Random(f"{kind} {seed}"))
        draft.clutter()
        read = Read(folder, kind, content := draft.saved())
        if read.error is None and read.loaded.fingerprint == inline(kind, clean):
            exact += 1
        else:
            assert any(cause in read.said for cause in draft.causes), (seed, read.said, content[:900])
    return exact / len(seeds)


def check_histories(folder, seeds):
    exact = 0
    for seed in seeds:
        rng = random.Random(seed)
        prices = [[figure(rng, 95, 105, 2) for _ in range(2)] for _ in range(36)]
        is_monthly = rng.random() < 0.3
        if is_monthly:
            days = [datetime.date(2020 + k // 12, k % 12 + 1, 1) for k in range(36)]
        else:
            days = np.busday_offset("2024-01-02", np.arange(36)).tolist()
        style = rng.choice(["%Y-%m-%d", "%Y%m%d", "%d %b %Y", "%m/%d/%Y", *(["%Y-%m", "%Y%m"] if is_monthly else [])])
        cells = [day.strftime(style) for day in days]
        if rng.random() < 0.2:
            cells = [86_400 * (day - datetime.date(1970, 1, 1)).days for day in days]
        rows = [[cell, *row] for cell, row in zip(cells, prices, strict=True)]
        draft = Draft(rng, [rng.choice(["Date", "trade_date", "", "time"]), "A", "B"], rows)
        draft.causes += ["--dates"] * (style == "%m/%d/%Y") + ["--decimal"]
        expected = np.diff(np.log(np.array(prices, dtype=float).T))
        if draft.chance():
            draft.add("Volume", [rng.randrange(10**6) for _ in rows])
        if draft.chance():
            rows[9][1] = rng.choice(["null", ".", "NA", "#N/A", ""])
            expected = np.delete(expected, [8, 9], axis=1)
        if draft.chance(0.5):
            rows.reverse()
        if draft.chance(0.2):
            rows.append(["Average", Decimal(100), Decimal(100)])
        draft.clutter()
        if draft.chance(0.2):
            rows.insert(0, ["", "USD", "EUR"])
        elif draft.chance(0.1):
            draft.header = rows.pop(0)
            draft.causes.append("header")
        read, said = history(folder, content := draft.saved())
        if read and read.names == ["A", "B"] and np.array_equal(read.returns, expected):
            assert read.rows_a_year == (12 if is_monthly else 252), seed
            exact += 1
        else:
            assert any(cause in said for cause in draft.causes), (seed, said, content[:900])
    return exact / len(seeds)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_table_is_read_rightly_or_the_cause_is_named(tmp_path, kind):
    assert check_tables(tmp_path, kind, range(50)) > 0.5


def test_a_history_is_read_rightly_or_the_cause_is_named(tmp_path):
    assert check_histories(tmp_path, range(80)) > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*WRITERS, "history"])
def test_many_more(tmp_path, kind):
    seeds = range(100, 700)
    assert (check_histories(tmp_path, seeds) if kind == "history" else check_tables(tmp_path, kind, seeds)) > 0.5
