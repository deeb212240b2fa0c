"""`leapmc fit` on synthetic histories with known parameters."""

import datetime
import json
import tomllib

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from leapmc.copulas.catalogue import COPULAS
from leapmc.errors import InputError
from leapmc.inputs.origin import reading
from leapmc_risk.fit import densities
from leapmc_risk.fit.command import fit
from leapmc_risk.fit.copulas import fit_copulas
from leapmc_risk.fit.history import read_history
from leapmc_risk.fit.margins import fit_margins
from leapmc_risk.fit.toml_text import toml_text
from support import assert_estimate, command, run

CORRELATION = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])
DAYS = np.busday_offset("2001-01-01", np.arange(5000))


def write(folder, columns, name="history.csv"):
    rows = [columns, *zip(*columns.values(), strict=True)]
    (path := folder / name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return str(path)


def prices(count, seed=0):
    return 50 * np.exp(np.cumsum(0.01 * np.random.default_rng(seed).standard_normal(count)))


GENERATORS = {  # psi, and its inverse
    "clayton": (lambda t, h: (1 + t) ** (-1 / h), lambda u, h: u**-h - 1),
    "gumbel": (lambda t, h: mp.exp(-(t ** (1 / h))), lambda u, h: (-mp.log(u)) ** h),
    "joe": (lambda t, h: 1 - (1 - mp.exp(-t)) ** (1 / h), lambda u, h: -mp.log(1 - (1 - u) ** h)),
    "frank": (
        lambda t, h: -mp.log(1 + mp.expm1(-h) * mp.exp(-t)) / h,
        lambda u, h: -mp.log(mp.expm1(-h * u) / mp.expm1(-h)),
    ),
}


@pytest.mark.parametrize(
    ("kind", "theta", "u"),
    [(kind, theta, [0.3, 0.02, 0.7, 0.95]) for kind in GENERATORS for theta in (1.3, 9)] + [("frank", -4, [0.2, 0.6])],
)
def test_a_density_is_the_derivative_of_its_copula(kind, theta, u):
    psi, inverse = GENERATORS[kind]
    with mp.workdps(60):
        h = mp.mpf(theta)
        exact = mp.diff(lambda *u: psi(sum(inverse(x, h) for x in u), h), u, [1] * len(u))
    assert getattr(densities, kind)(np.array(u)[:, None], theta)[0] == pytest.approx(float(mp.log(exact)), abs=1e-9)


@pytest.mark.parametrize(
    ("table", "dimensions"),
    [
        ({"kind": "clayton", "theta": 2}, 4),
        ({"kind": "gumbel", "theta": 1.7, "survival": True}, 3),
        ({"kind": "gumbel", "theta": 20}, 2),
        ({"kind": "frank", "theta": 5}, 12),
        ({"kind": "frank", "theta": -7}, 2),
        ({"kind": "joe", "theta": 2}, 3),
    ],
)
def test_it_recovers_an_archimedean_copula(table, dimensions):
    best = fit_copulas(COPULAS.parse(table).draw(3000, dimensions, seed=1).T)[0]
    assert best.keys == table | {"theta": pytest.approx(table["theta"], rel=0.08)}


def test_it_recovers_a_t_copula_with_scipys_likelihood():
    x = stats.multivariate_t(shape=CORRELATION, df=4).rvs(5000, random_state=1).T
    best, second = fit_copulas(x**3)[:2]
    assert (best.name, second.name) == ("t", "gaussian")
    assert best.keys["df"] == pytest.approx(4, abs=0.7)
    np.testing.assert_allclose(best.keys["correlation"], CORRELATION, atol=0.05)
    u, df = stats.rankdata(x, axis=1).T / 5001, best.keys["df"]
    t, z = stats.t.ppf(u, df), special.ndtri(u)
    student = stats.multivariate_t(shape=best.keys["correlation"], df=df).logpdf(t).sum() - stats.t.logpdf(t, df).sum()
    normal = stats.multivariate_normal(cov=second.keys["correlation"]).logpdf(z).sum() - stats.norm.logpdf(z).sum()
    assert [best.log_likelihood, second.log_likelihood] == pytest.approx([student, normal], abs=0.01)


def test_twin_columns_give_a_matrix_that_a_job_accepts():
    x = np.random.default_rng(2).standard_normal((2, 200))[[0, 0, 1, 1, 0]]
    for candidate in fit_copulas(x):
        assert np.isfinite(candidate.aic)
        COPULAS.parse(candidate.keys).bind(5)


def test_it_recovers_margins():
    x = stats.t(4, 0.001, 0.02).rvs(5000, random_state=3)
    best = fit_margins(x)[0]
    fitted = [best.keys[key] for key in ("df", "location", "scale")]
    assert fitted == pytest.approx(stats.t.fit(x, 4, loc=0, scale=0.02), rel=0.02)
    assert (np.abs(np.subtract(fitted, [4, 0.001, 0.02])) < [1, 0.0015, 0.0015]).all()
    assert best.log_likelihood == pytest.approx(stats.t.logpdf(x, *fitted).sum())
    best = fit_margins(x := stats.norm(1, 2).rvs(5000, random_state=3))[0]
    assert best.name == "normal"
    assert best.log_likelihood == pytest.approx(stats.norm.logpdf(x, *stats.norm.fit(x)).sum())


def test_a_lopsided_history_gets_pareto_tails():
    rng = np.random.default_rng(4)
    x = np.r_[-stats.genpareto(0.3).rvs(10_000, random_state=rng), rng.exponential(0.2, 10_000)]
    best = fit_margins(x, tail=0.2)[0]
    lower = best.keys["lower_tail"]
    shape, _, scale = stats.genpareto.fit(lower["threshold"] - x[x < lower["threshold"]], floc=0)
    assert [lower["shape"], lower["scale"]] == pytest.approx([shape, scale], abs=0.002)
    assert [lower["shape"], best.keys["upper_tail"]["shape"]] == pytest.approx([0.3, 0], abs=0.09)


def test_histories_are_read_in_order_of_date_and_without_gaps(tmp_path):
    a, b = prices(101), prices(101, 1)
    gappy = ["" if k == 50 else x for k, x in enumerate(b)]
    path = write(tmp_path, {"Day": DAYS[100::-1], "A": a[::-1], "B": gappy[::-1], "note": ["x"] * 101})
    with reading(warnings=[]) as origin:
        history = read_history(path)
    assert (history.names, history.rows_a_year, list(history.spots)) == (["A", "B"], 252, [a[-1], b[-1]])
    np.testing.assert_allclose(history.returns, np.delete(np.diff(np.log([a, b])), [49, 50], axis=1))
    assert any("2 of 100 returns are left out" in warning for warning in origin.warnings)
    np.testing.assert_allclose(read_history(path, ["A"], periods=3).returns[0], np.diff(np.log(a[1::3])))


def test_returns_are_told_from_prices(tmp_path):
    a = prices(71)
    months = [datetime.date(2000 + k // 12, k % 12 + 1, 1) for k in range(70)]
    path = write(tmp_path, {"date": months, "A": a[1:] / a[:-1] - 1})
    history = read_history(path, periods=2)
    assert (history.values, history.rows_a_year, history.spots) == ("returns", 12, None)
    np.testing.assert_allclose(history.returns[0], np.diff(np.log(a[::2])))
    np.testing.assert_allclose(read_history(path, values="log_returns").returns[0], a[1:] / a[:-1] - 1)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"A": prices(20)}, "at least 30"),
        ({"A": [*prices(40), 0]}, "row 42, column A: a price"),
        ({"A": [*prices(40), "shut", 50]}, "row 42, column A"),
        ({"A": prices(40), "B": [1.5] * 40}, "column B: half"),
        ({"A": prices(40), "B": prices(40) - prices(40).mean()}, "--values"),
        ({"date": DAYS[[0, *range(39)]], "A": prices(40)}, "duplicate"),
        ({"A": ["x"] * 40}, "columns of numbers"),
    ],
)
def test_a_bad_history_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read_history(write(tmp_path, columns))


def test_any_name_stays_text_in_the_job():
    job = {"factors": [{"id": 'a"\n[b]\\é\x7f😀', "returns": {"data": [-1e-5, 0.25] * 90, "tail": {"shape": 0.5}}}] * 2}
    assert tomllib.loads(toml_text(job)) == job


def test_it_replaces_a_job_only_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"A": prices(60)})
    (job := tmp_path / "history.toml").write_text("mine")
    with pytest.raises(InputError, match="--out history"):
        fit(tmp_path / "history.csv")
    with pytest.raises(InputError, match="did you mean 'gumbel'"):
        fit(tmp_path / "history.csv", out=job, copula="gumble")
    assert job.read_text() == "mine"


def test_the_job_gives_the_value_at_risk_of_the_true_model(tmp_path):
    """A sum of multivariate t returns is t; the returns are so small that a holding is linear in them."""
    returns = 1e-4 * stats.multivariate_t(shape=CORRELATION, df=5).rvs(5000, random_state=5).T
    path = write(tmp_path, {"date": DAYS} | dict(zip("ABC", 80 * np.exp(returns.cumsum(axis=1)), strict=True)))
    done = command("fit", path, "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["copulas"][0]["name"] == "t", done.stderr
    job = tomllib.loads((tmp_path / "history.toml").read_text())
    assert job["horizon"] == pytest.approx(1 / 252)
    truth = 100 / 3 * 1e-4 * np.sqrt(CORRELATION.sum()) * stats.t.ppf(0.99, 5)
    # The slack is for the error of the fit: two standard errors of the history's own quantile.
    assert_estimate(run(job, samples=200_000).estimates["var@0.99"], truth, 0.01 * truth, slack=0.08 * truth)


def test_the_job_keeps_the_dependence_of_crashes(tmp_path):
    returns = 0.01 * special.ndtri(COPULAS.parse({"kind": "clayton", "theta": 1}).draw(5000, 3, seed=6)).T
    path = write(tmp_path, dict(zip("ABC", np.expm1(returns), strict=True)))
    fit(tmp_path / path, out=tmp_path / "job.json", margins="empirical")
    result = run(json.loads((tmp_path / "job.json").read_text()), samples=100_000)
    historical = np.quantile(-100 * np.expm1(returns).mean(axis=0), 0.975)
    assert_estimate(result.estimates["var@0.975"], historical, 0.02, slack=0.04 * historical)


def test_a_job_that_cannot_be_written_is_bad_input(tmp_path):
    history = write(tmp_path, {"A": prices(60)})
    done = command("fit", history, "--margins", "normal", "--out", f"{history}/job.toml")
    assert done.returncode == 2 and "cannot write" in done.stderr
