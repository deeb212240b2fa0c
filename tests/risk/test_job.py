import pytest

from leapmc.errors import InputError
from leapmc.inputs.spec import to_json
from leapmc.loading import load
from support import run

RISK = {"id": "a", "kind": "normal", "mean": 0, "std": 1}
LOAN = {"id": "a", "exposure": 1, "pd": 0.1}
MARKET = {"horizon": 1, "factors": [{"id": "acme", "spot": 1, "volatility": 0.2}]}
CALL = {"id": "a", "factor": "acme", "kind": "european", "option": "call", "strike": 1, "maturity": 2}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "risks, obligors or positions"),
        ({"risks": [RISK], "obligors": [LOAN]}, "has risks and obligors"),
        ({"risks": [RISK, RISK]}, r"risks\[1\].id: 'a' is a duplicate"),
        ({"risks": [RISK | {"std": -1}]}, r"risks\[0\].std"),
        ({"risks": [RISK | {"deductable": 1}]}, "did you mean 'deductible'"),
        ({"risks": [{"id": "a"}]}, "'kind'"),
        ({"risks": [RISK], "levels": [99]}, r"levels\[0\]: must be less than 1"),
        ({"risks": [RISK], "return_periods": [1]}, "return_periods"),
        ({"risks": [RISK], "horizon": 1}, "horizon: is for a book of positions"),
        ({"risks": [RISK], "contributions": "segment"}, "no row has a segment"),
        ({"risks": [RISK], "layers": [{"attachment": 1}, {"attachment": 2}]}, "layers: .* 200%"),
        ({"risks": [RISK], "layers": [{"id": "a"}]}, r"layers\[0\].id"),
        ({"risks": [RISK], "scenarios": [{"id": "gross"}]}, r"scenarios\[0\].id"),
        ({"risks": [RISK], "scenarios": {"s": {"risks": [{"id": "b"}]}}}, r"scenarios\[0\].risks\[0\].id"),
        ({"risks": [RISK], "scenarios": {"s": {"risks": [{"id": "a", "std": -1}]}}}, r"scenarios\[0\].risks\[0\].std"),
        ({"risks": [RISK], "scenarios": {"s": {"pd_multiplier": 2}}}, "is for a book of obligors"),
        ({"risks": [RISK | {"id": k} for k in range(3)], "copula": "countermonotone"}, "copula.kind"),
        ({"obligors": [LOAN | {"pd": 2}]}, r"obligors\[0\].pd"),
        ({"obligors": [LOAN | {"loadings_x": 0.5}]}, "loading_<factor>"),
        ({"obligors": [LOAN | {"loading_x": "high"}]}, r"obligors\[0\].loading_x"),
        ({"obligors": [LOAN | {"loading_x": float("nan")}]}, r"obligors\[0\].loading_x"),
        ({"obligors": [LOAN | {"lgd_std": 0.1}]}, "lgd_std"),
        ({"obligors": [LOAN], "copula": {"kind": "clayton", "theta": 1}}, "gaussian or t"),
        (
            {
                "obligors": [LOAN | {"loading_x": 0.7, "loading_y": 0.7}],
                "copula": {"kind": "gaussian", "correlation": 0.5},
            },
            "for 'a', the loadings explain 1.47",
        ),
        ({"positions": [CALL]}, "horizon: this key is required"),
        (MARKET | {"positions": [CALL | {"factor": "acne"}]}, r"positions\[0\].factor.*did you mean 'acme'"),
        (MARKET | {"positions": [CALL | {"maturity": 0.5}]}, "at least the horizon"),
        (MARKET | {"positions": [CALL | {"kind": "holding"}]}, "is for an option"),
    ],
)
def test_bad_input_names_the_key(keys, message):
    with pytest.raises(InputError, match=message):
        load({"workflow": "risk", **keys})


def test_the_faults_of_a_table_come_together(tmp_path):
    (tmp_path / "loans.csv").write_text("id,exposure,pd,loading_x\na,1,1.5,0.1\nb,1,0.1,1.2\na,1,0.1,0.1\n")
    with pytest.raises(InputError, match=r"(?s)row 2.*pd.*row 3.*loading_x.*row 4.*duplicate"):
        load({"workflow": "risk", "obligors": str(tmp_path / "loans.csv")})


def test_a_table_of_risks_gives_the_same_job_as_inline_rows(tmp_path):
    (tmp_path / "risks.csv").write_text(
        "id,kind,mean,std,limit,frequency.kind,frequency.mean,severity.kind,severity.rate\n"
        "a,normal,0,1,,,,,\nb,compound,,,5,poisson,2,exponential,1\n"
    )
    claims = {"frequency": {"kind": "poisson", "mean": 2}, "severity": {"kind": "exponential", "rate": 1}}
    inline = [RISK, {"id": "b", "kind": "compound", "limit": 5, **claims}]
    table, rows = (load({"workflow": "risk", "risks": risks}) for risks in (str(tmp_path / "risks.csv"), inline))
    assert table.fingerprint == rows.fingerprint


@pytest.mark.parametrize("name", ["copula", "insurance", "credit", "market"])
def test_a_stored_example_parses_back(name):
    loaded = load(f"example:{name}")
    assert load(to_json(loaded.job)).fingerprint == loaded.fingerprint


def test_names_and_their_order():
    job = {"workflow": "risk", "samples": 100, "risks": [RISK], "levels": 0.5, "thresholds": [1e6, -0.5]}
    names = list(run(job, layers=[{"attachment": 1}]).estimates)
    assert names[:6] == ["mean", "std", "exceed@1000000", "exceed@-0.5", "var@0.5", "es@0.5"]
    assert list(run(job, levels=[], thresholds=[]).estimates) == ["mean", "std"]


def test_a_target_watches_the_tail():
    result = run({"workflow": "risk", "risks": [RISK], "samples": 10**8, "target": {"half_width": 0.03}})
    assert result.samples < 10**6
    assert result.estimates["es@0.99"].half_width <= 0.03
