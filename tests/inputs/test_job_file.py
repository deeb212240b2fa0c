import pytest

from leapmc.errors import InputError
from leapmc.inputs.job_file import apply_setting, read_job_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", ['title = "Zürich"\r\nseed = 1\r\n', '{"$schema": "s", "title": "Zürich", "seed": 1}'])
def test_encodings(tmp_path, text, encoding):
    (tmp_path / "job").write_bytes(text.encode(encoding))
    assert read_job_file(tmp_path / "job") == {"title": "Zürich", "seed": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nkind = gbm\n", 'line 2: .*put text in "quotes"'),
        ("a = 1\nrate = 5%", "line 2: .*fraction"),
        ("limits = { var@0.99 = 1 }\n", "line 1: .*holds @ in quotes"),
        ("rate = 0,05\n", "line 1: .*decimal point"),
        ('trades = "C:\\data\\x.csv"\n', "line 1: .*single quotes"),
        ("a = 1\n\na = 2\n", "line 3: this key is given twice"),
        ('{"m": {"a": 1},\n"a": 1,\n"a": 2}', "line 3: the key 'a' is given twice"),
        ('{"a": 1,\n}', "line 2, column 1"),
        ("a = " + "[" * 40 + "]" * 40, "nested more than 32"),
        ("a = " + "[" * 100_000, "nested more than 32"),
        ('{"a":' * 100_000, "nested more than 32"),
        ("a." * 100_000 + "a = 1", "nested more than 32"),
        ("a = " + "9" * 5000, "too many digits"),
    ],
    ids=lambda value: value[:20],
)
def test_errors_name_the_file_and_line(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text)
    with pytest.raises(InputError, match=f"job.toml.*{message}"):
        read_job_file(tmp_path / "job.toml")


def job():
    return {"model": {"spot": 100}, "trades": [{"id": "a", "strike": 1}, {"id": "b"}]}


@pytest.mark.parametrize("key", ["trades.1.strike", "trades[1].strike", "trades[-1].strike", "trades.b.strike"])
def test_a_setting_reaches_a_row(key):
    assert apply_setting(job(), f"{key}=90")["trades"] == [{"id": "a", "strike": 1}, {"id": "b", "strike": 90}]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("1e6", 1e6), ("sobol", "sobol"), ('"1"', "1"), ("x1 <= 2", "x1 <= 2"), ("[]", []), ("true", True)),
        *(("[sobol, control]", ["sobol", "control"]), ("{a = 1}", {"a": 1}), ('{"a": 1}', {"a": 1})),
    ],
)
def test_setting_values(text, value):
    assert apply_setting({}, f"target.key={text}") == {"target": {"key": value}}


def test_null_removes_a_key():
    assert apply_setting(job(), "model.spot=null")["model"] == {}


@pytest.mark.parametrize("setting", ["spot", "=1", "model..spot=1", "model.spot.x=1", "trades.2.strike=1"])
def test_bad_settings(setting):
    with pytest.raises(InputError, match="--set"):
        apply_setting(job(), setting)


def test_a_path_with_a_date_to_fill_in_points_to_batches(tmp_path):
    with pytest.raises(InputError, match="only `leapmc batch`"):
        read_job_file(tmp_path / "{date}" / "job.toml")
