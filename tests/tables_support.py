"""Small synthetic jobs that each take one table, and the means to save and load that table."""

import io
import re
import zipfile

import openpyxl

from leapmc.errors import InputError
from leapmc.inputs.origin import reading
from leapmc.inputs.spec import to_json
from leapmc.loading import load
from leapmc_risk.fit.history import read_history

GBM = {"kind": "gbm", "spot": 50, "rate": 0.03, "volatility": 0.2}
CALL = {"id": "c", "kind": "european", "option": "call", "strike": 50, "maturity": 1}
PRICING = {"workflow": "pricing", "as_of": "2027-01-15", "model": GBM, "trades": [CALL]}
MARKET = {
    "workflow": "risk",
    "horizon": 0.04,
    "factors": [{"id": "acme", "spot": 100, "volatility": 0.2}],
    "positions": [{"id": "p", "factor": "acme", "quantity": 10}],
}
MARGINS = [{"id": name, "kind": "normal"} for name in "abc"]
# By the name of each kind of table: the job, and the path of the key that takes the table.
JOBS = {
    "obligors": ({"workflow": "risk"}, "obligors"),
    "risks": ({"workflow": "risk"}, "risks"),
    "layers": ({"workflow": "risk", "risks": MARGINS}, "layers"),
    "positions": (MARKET, "positions"),
    "factors": (MARKET, "factors"),
    "trades": (PRICING, "trades"),
    "underlyings": ({"workflow": "pricing", "rate": 0.03, "trades": [CALL | {"underlying": "A"}]}, "underlyings"),
    "rate": (PRICING, "model.rate"),
    "dividend": (PRICING, "model.dividend"),
    "volatility": (PRICING, "model.volatility"),
    "surface": (PRICING | {"model": GBM | {"kind": "local_volatility"}}, "model.volatility"),
    "correlation": ({"workflow": "risk", "risks": MARGINS, "copula": {"kind": "gaussian"}}, "copula.correlation"),
    "sample": ({"workflow": "sample", "distribution": {"kind": "empirical"}}, "distribution.data"),
}


def job_with(kind, value):
    job, path = JOBS[kind]
    outer, _, inner = path.partition(".")
    return job | {outer: job[outer] | {inner: value} if inner else value}


def save(folder, content):
    """Text has a bar with spaces round it for each line's end, so that a small table fits on one line."""
    if isinstance(content, str):
        content = re.sub(r" \|(?= ) ?(?=[^|])| \|(?= \|)", "\n", content).encode() + b"\n"
    if not isinstance(content, bytes):
        return content
    path = folder / ("table.xlsx" if content.startswith(b"PK") else "table.csv")
    path.write_bytes(content)
    return str(path)


class Read:
    """A table as its job has it, with the warnings; or else the error."""

    def __init__(self, folder, kind, content, **options):
        self.value, self.warnings, self.error = None, [], None
        source = save(folder, content)
        try:
            self.loaded = load(job_with(kind, {"file": source, **options} if options else source))
        except InputError as error:
            self.error = str(error)
            return
        self.warnings = self.loaded.warnings
        self.value = to_json(self.loaded.job, defaults=False)
        for part in JOBS[kind][1].split("."):
            self.value = self.value[part]

    @property
    def said(self):
        return self.error or "\n".join(self.warnings)

    def __repr__(self):
        return f"{self.value} {self.said}"


def inline(kind, value):
    """The fingerprint of the job with the table written into it, which takes no reader."""
    return load(job_with(kind, value)).fingerprint


def history(folder, content, columns=(), values="auto", **options):
    """The history or None, and all that was said."""
    with reading(warnings=[], tables=[], command_line=True) as origin:
        try:
            return read_history({"file": save(folder, content), **options}, columns, values), "\n".join(origin.warnings)
        except InputError as error:
            return None, str(error)


def workbook(rows=(), change=None, saved=(), recalculate=True, **sheets):
    """An xlsx file. `change` gets the first sheet, and `saved` gives the values of the formulas, in order."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, lines in (sheets or {"Sheet": rows}).items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    if change:
        change(book.worksheets[0])
    book.calculation.fullCalcOnLoad = recalculate
    book.save(buffer)
    values, patched = iter(saved), io.BytesIO()
    with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(patched, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if saved:
                data = re.sub(rb"<v ?/>|<v></v>", lambda _: f"<v>{next(values)}</v>".encode(), data)
            new.writestr(name, data)
    return patched.getvalue()
