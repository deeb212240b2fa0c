import json

import pytest
from jsonschema import Draft7Validator

from leapmc.inputs.job_file import read_job_file
from leapmc.inputs.spec import to_json
from leapmc.loading import examples, load
from support import command

SAMPLE = {"workflow": "sample", "distribution": {"kind": "normal", "mean": 0, "std": 1}}
RISK = {"workflow": "risk", "risks": [{"id": "a", "kind": "lognormal", "mu": 0, "sigma": 1}]}
MODEL = {"kind": "gbm", "spot": 100, "rate": 0, "volatility": 0.2}
CALL = {"id": "a", "kind": "european", "option": "call", "strike": 1, "maturity": 1}
PRICING = {"workflow": "pricing", "model": MODEL, "trades": [CALL]}


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(command("schema").stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


@pytest.mark.parametrize("name", examples())
def test_every_example_fits_as_written_and_as_stored(validator, name):
    validator.validate(to_json(read_job_file(examples()[name])))
    validator.validate(to_json(load(f"example:{name}").job))


@pytest.mark.parametrize(
    "job",
    [
        SAMPLE | {"$schema": "leapmc.schema.json", "samples": 1e6, "method": "sobol", "generator": "mrg32k3a"},
        SAMPLE | {"distribution": {"kind": "Normal", "mean": 0, "std": 1, "upper": "inf"}},
        SAMPLE | {"distribution": {"kind": "scipy.gamma", "a": 2}},
        RISK | {"copula": {"kind": "t", "df": 4, "correlation": {"file": "c.xlsx", "sheet": 2}}},
        PRICING | {"trades": {"file": "book.csv", "decimal": ","}},
        PRICING,
        {"workflow": "integral", "integrand": "exp(-x)", "bounds": [0, "inf"]},
    ],
)
def test_other_spellings_fit(validator, job):
    validator.validate(job)


@pytest.mark.parametrize(
    "job",
    [
        SAMPLE | {"workflow": "sampel"},
        SAMPLE | {"sead": 1},
        SAMPLE | {"method": "sobel"},
        SAMPLE | {"confidence": 95},
        SAMPLE | {"distribution": {"kind": "normel"}},
        SAMPLE | {"distribution": {"kind": "normal", "sd": 1}},
        SAMPLE | {"distribution": {"kind": "normal", "mean": 0, "std": -1}},
        RISK | {"risks": [RISK["risks"][0] | {"sigmaa": 1}]},
        RISK | {"risks": {"file": "a.csv", "decimals": ","}},
        PRICING | {"model": MODEL | {"volatilty": 1}},
        PRICING | {"trades": [CALL | {"strke": 1}]},
    ],
)
def test_mistakes_do_not_fit(validator, job):
    assert not validator.is_valid(job)
