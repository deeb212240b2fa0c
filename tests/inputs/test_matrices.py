import pickle

import numpy as np
import pandas as pd
import pytest

from leapmc.errors import InputError
from leapmc.inputs.matrices import Correlation, factor
from leapmc.inputs.origin import reading

FULL = [[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]]


@pytest.fixture
def parse(tmp_path):
    def parse(value):
        if isinstance(value, str):
            (tmp_path / "c.csv").write_text(value.replace("/", "\n"))
            value = tmp_path / "c.csv"
        return Correlation.parse(value)

    return parse


@pytest.mark.parametrize(
    "value",
    [
        FULL,
        np.array(FULL),
        [[1], [0.5, 1], [-0.2, 0.3, 1]],
        [[1, 0.5, -0.2], [1, 0.3], [1]],
        [[0.5], [-0.2, 0.3]],
        [[0.5, -0.2], [0.3]],
        pd.DataFrame(FULL),
        pd.DataFrame(FULL, index=list("abc"), columns=list("abc")).iloc[::-1, [1, 0, 2]],
        pd.DataFrame(FULL, columns=list("abc")),
        "1,0.5,-0.2/0.5,1,0.3/-0.2,0.3,1",
        "1.0 0.5 -0.2/0.5 1.0 0.3/-0.2 0.3 1.0",
        "1/0.5,1/-0.2,0.3,1",
        "1/0,5;1/-0,2;0,3;1",
        "1,0.5,-0.2/,1,0.3/,,1",
        "Correlations//,c,a,b/b,0.3,0.5,1/c,1,-0.2,0.3/a,-0.2,1,0.5",
        "Correlations;2026//id;A;B;C/A;100%/B;50%;100%/C;-20%;30%;100%",
        ",,a,b,c/,a,1,0.5,-0.2/,b,,1,0.3/,c,,,1",
        ",a,b,c/a/b,0.5/c,-0.2,0.3",
        ",a,b/b,0.5/c,-0.2,0.3",
        ",a,b,c/a,-,0.5,-0.2/b,,-,0.3/c,,,-",
        "b,a,c/1,0.5,0.3/0.5,1,-0.2/0.3,-0.2,1",
        "b,a,c/b,1,0.5,0.3/a,0.5,1,-0.2/c,0.3,-0.2,1",
        ",a,b,c,Remarks/a,1,,,checked/b,0.5,1/c,-0.2,0.3,1,new",
        "c,b,a,/-0.2,0.5,1,a/0.3,1,0.5,b/1,0.3,-0.2,c",
        "b,1/a,0.5,1/c,0.3,-0.2,1",
        ",z,c,b,a/z,1/c,0,1/b,0,0.3,1/a,0,-0.2,0.5,1",
        ",a,b,c/a,1/b,0.5,1/c,-0.2,0.3,1//Source: the ledger",
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_every_layout_gives_the_matrix(parse, value):
    correlation = parse(value)
    assert correlation.matrix(3, ["a", "b", "c"]).tolist() == FULL
    assert Correlation.parse(correlation.to_json()) == correlation == pickle.loads(pickle.dumps(correlation))


def test_labels_may_be_numbers(parse):
    assert parse("id,20,10,30/10,0.5,1,-0.2/20,1,0.5,0.3/30,0.3,-0.2,1").matrix(3, ["10", "20", "30"]).tolist() == FULL


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (1.5, "between -1 and 1"),
        (True, "must be a number"),
        ([[1, 0.5], [0.4, 1]], "row 2, column 1: is 0.4 but its mirror image is 0.5"),
        ([[1, 0.5, 0.1], [0.5, 1, 0.1]], "not 2 by 3"),
        ([[1, float("nan")], [0.5, 1]], "row 1, column 2"),
        (",a,b/a,0.9,/b,1.5,1", r"(?s)row 2, column a: must be 1 on the diagonal.*row 3, column a: must be between"),
        (",a,b/a,1,x/b,0.5,1", "row 2, column b: 'x' is not a number"),
        (",a,a/a,1,0/a,0,1", "'a' is a duplicate"),
        (",a,bank/a,1,0/bnak,0,1", "did you mean 'bank'"),
        (",a,b,c/a,1/b,0.5,1/c,,0.3,1", "row 4, column a: is empty"),
        (",a,b,d/a,1/b,0,1/d,0,0,1", "no label 'c'"),
        ([[1, 0], [0, 1]], "2 by 2, but there are 3"),
        (-0.6, "lowest eigenvalue is -0.2"),
        ([[1], [0.9, 1], [-0.9, 0.9, 1]], "lowest eigenvalue is -0.8"),
    ],
)
def test_refusals(parse, value, message):
    with pytest.raises(InputError, match=message):
        parse(value).matrix(3, ["a", "b", "c"])


def test_repair_finds_the_nearest_matrix():
    # Higham (2002), "Computing the nearest correlation matrix", section 4.
    with reading(warnings=[]) as origin:
        nearest = Correlation.parse([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).matrix(3, repair=True)
    np.testing.assert_allclose(nearest, [[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]], atol=5e-5)
    assert np.linalg.eigvalsh(nearest)[0] >= 0 and len(origin.warnings) == 1


def test_factor_is_cholesky_where_that_exists():
    np.testing.assert_allclose(factor(np.array(FULL)), np.linalg.cholesky(FULL), atol=1e-15)


@pytest.mark.parametrize("seed", range(30))
def test_factor_takes_singular_and_badly_scaled_matrices(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 40)
    root = rng.normal(size=(size, rng.integers(1, size + 1)))
    root[1] = root[0] + 10.0 ** -rng.integers(3, 18) * root[1]
    root *= 10.0 ** rng.integers(-6, 6, (size, 1))
    scale = np.linalg.norm(root, axis=1)
    root[-1] *= seed % 2
    lower = factor(root @ root.T)
    assert np.abs((lower @ lower.T - root @ root.T) / np.outer(scale, scale)).max() < 1e-9
