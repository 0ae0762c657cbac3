"""A formula's columns equal their definition, in the fitted rows and in new ones."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline, CubicSpline

from bayes_shrink.data.design import build_design
from bayes_shrink.data.encoding import Encoding
from tests.seeds import generator

NAMES = ["debt (%)", "debt ($)", "debt____", "a b", "a b c", "C", "I", "np", "scale", "log", "a"]
NAMES += ["yield", "1", "0", "it's Bob's", "x.y", "a:b", "Intercept", "größe", "Sum", "2 yr"]


def standard(x, old, ddof=1):
    return (x - old.mean()) / old.std(ddof=ddof)


def orthonormal(x, old, degree):
    """Gram-Schmidt on the powers of the old values."""
    r = np.linalg.qr(np.vander(old, degree + 1, increasing=True))[1]
    basis = np.vander(x, degree + 1, increasing=True) @ np.linalg.inv(r)
    return (basis * np.sign(np.diag(r)))[:, 1:]


def knots(old, count):
    return np.quantile(old, np.linspace(0, 1, count))


def b_spline(x, old, df, degree=3):
    padded = np.pad(knots(old, df - degree + 2), degree, mode="edge")
    return BSpline.design_matrix(x, padded, degree).toarray()[:, 1:]


def natural(x, old, df):
    return CubicSpline(knots(old, df), np.eye(df), bc_type="natural")(x)


def cyclic(x, old, df):
    return CubicSpline(knots(old, df + 1), np.eye(df)[[*range(df), 0]], bc_type="periodic")(x)


# Each is a function of the columns u and v, and of their fitted values U and V.
DEFINITIONS = {
    "{u}": lambda u, v, U, V: u,
    "{u}:{v}": lambda u, v, U, V: u * v,
    "2.5:{u}": lambda u, v, U, V: 2.5 * u,
    "I({u} / {v} - {u}**2 % 3)": lambda u, v, U, V: u / v - u**2 % 3,
    "{{-{u} * {v} // 1}}": lambda u, v, U, V: np.floor(-u * v),
    "I(1.5 < {u} <= 2.5)": lambda u, v, U, V: (u > 1.5) & (u <= 2.5),
    "log({u})": lambda u, v, U, V: np.log(u),
    "log2({u})": lambda u, v, U, V: np.log(u) / np.log(2),
    "log10({u})": lambda u, v, U, V: np.log(u) / np.log(10),
    "exp({u})": lambda u, v, U, V: np.e**u,
    "exp2({u})": lambda u, v, U, V: 2**u,
    "exp10({u})": lambda u, v, U, V: 10**u,
    "abs({u} - {v})": lambda u, v, U, V: np.abs(u - v),
    "np.sin(np.pi * {u})": lambda u, v, U, V: np.sin(np.pi * u),
    "np.where({u} > 2, {v}, np.e)": lambda u, v, U, V: np.where(u > 2, v, np.e),
    "np.round(np.clip({u}, 1.5, 2.5), 1)": lambda u, v, U, V: u.clip(1.5, 2.5).round(1),
    "center({u})": lambda u, v, U, V: u - U.mean(),
    "scale({u})": lambda u, v, U, V: standard(u, U),
    "scale({v})": lambda u, v, U, V: standard(v, V),
    "scale({u}, center=1, scale=4)": lambda u, v, U, V: (u - 1) / 4,
    "standardize({u})": lambda u, v, U, V: standard(u, U, ddof=0),
    "scale(log({u}))": lambda u, v, U, V: standard(np.log(u), np.log(U)),
    "I(scale({u}) * scale({v}))": lambda u, v, U, V: standard(u, U) * standard(v, V),
    "I(center({u}) * center({u}))": lambda u, v, U, V: (u - U.mean()) ** 2,
    "poly({u}, 3)": lambda u, v, U, V: orthonormal(u, U, 3),
    "poly(center({v}), 2)": lambda u, v, U, V: orthonormal(v, V, 2),
    "poly({u}, 2, raw=True)": lambda u, v, U, V: np.c_[u, u**2],
    "bs({u}, df=5)": lambda u, v, U, V: b_spline(u, U, 5),
    "bs({v}, df=3, degree=1)": lambda u, v, U, V: b_spline(v, V, 3, degree=1),
    "cr({u}, df=4)": lambda u, v, U, V: natural(u, U, 4),
    "cs({v}, df=3)": lambda u, v, U, V: natural(v, V, 3),
    "cc({u}, df=3)": lambda u, v, U, V: cyclic(u, U, 3),
    "center(cr({u}, df=3))": lambda u, v, U, V: natural(u, U, 3) - natural(U, U, 3).mean(axis=0),
}
HALF, SIXTH = np.sqrt(1 / 2), np.sqrt(1 / 6)
CONTRASTS = {
    ("Treatment", "contr.treatment"): [[0, 0], [1, 0], [0, 1]],
    ("Treatment('b')", "levels=['b', 'a', 'c']"): [[1, 0], [0, 0], [0, 1]],
    ("contr.SAS",): [[1, 0], [0, 1], [0, 0]],
    ("Sum", "contr.sum"): [[1, 0], [0, 1], [-1, -1]],
    ("Helmert", "contr.helmert"): [[-1, -1], [1, -1], [0, 2]],
    ("Diff", "contr.diff"): np.array([[-2, -1], [1, -1], [1, 2]]) / 3,
    ("Poly", "contr.poly"): [[-HALF, SIXTH], [0, -2 * SIXTH], [HALF, SIXTH]],
    ("[[1], [5], [2]]", "contr.custom([[1], [5], [2]])"): [[1], [5], [2]],
}


def frame(*names, seed=0):
    values = generator(seed).uniform(1, 3, (36, len(names) + 1))
    return pd.DataFrame(values, columns=["y", *names])


def design(formula, data):
    return build_design(formula, data, intercept=True, missing="raise")


def saved(found):
    return Encoding(**json.loads(json.dumps(asdict(found.encoding))))


@pytest.mark.parametrize("seed", range(len(NAMES)))
def test_columns_equal_their_definition_whatever_the_names(seed):
    rng, names = generator(seed), [NAMES[seed - 1], NAMES[seed]]
    data = frame(*names, seed=seed)
    u, v = (x if x.isidentifier() and x != "yield" and seed % 2 else f"`{x}`" for x in names)
    terms = sorted(rng.permutation(list(DEFINITIONS)), key=lambda x: x == "{u}:{v}")
    terms.remove("{u}" if seed % 3 == 0 else "2.5:{u}")
    found = design("y ~ " + " + ".join(x.format(u=u, v=v) for x in terms), data)
    new = (data[:3] + data[3:6].to_numpy()) / 2

    def defined(rows):
        columns = [*rows[names].to_numpy().T, *data[names].to_numpy().T]
        return np.column_stack([DEFINITIONS[x](*columns) for x in terms])

    np.testing.assert_allclose(found.X, defined(data), atol=1e-9)
    for rows in (new, new[:1]):
        np.testing.assert_allclose(saved(found).apply(rows), defined(rows), atol=1e-9)


@pytest.mark.parametrize("name", ["C", "Treatment", "Sum", "home town"])
def test_contrasts_equal_their_definition(name):
    codes = np.arange(36) % 3
    data = frame().assign(**{name: np.array(list("abc"))[codes]})
    terms = {f"C(`{name}`, {x})": value for each, value in CONTRASTS.items() for x in each}
    found, expected = design("y ~ " + " + ".join(terms), data), np.hstack(list(terms.values()))
    np.testing.assert_allclose(found.X, expected[codes], atol=1e-12)
    np.testing.assert_allclose(saved(found).apply(data[2:3]), expected[2:], atol=1e-12)


def test_a_hashed_column_and_one_named_by_q_hold_in_new_rows():
    data = frame("a b").assign(g=np.resize(list("abcdefghi"), 36))
    found = design("y ~ scale(Q('a b')) + hashed(g, levels=2)", data)
    np.testing.assert_allclose(found.X[:, 0], standard(data["a b"], data["a b"]))
    np.testing.assert_array_equal(found.X[:, 1:].sum(axis=1), 1)
    np.testing.assert_allclose(saved(found).apply(data[4:5]), found.X[4:5])


@pytest.mark.parametrize("response", ["y", "scale(y)", "log(C)", "log(`x.y`)"])
def test_the_dot_is_every_column_but_the_response(response):
    data = frame(*NAMES)
    own = response.strip(")`").split("(")[-1].strip("`")
    found = design(f"{response} ~ .", data)
    assert found.predictors == [name for name in data if name != own]
    np.testing.assert_array_equal(found.X, data.drop(columns=own))


def test_the_column_of_an_empty_cell_is_dropped():
    data = frame().assign(g=np.resize(list("abc"), 36), h=np.resize(list("pq"), 36))
    empty = (data["g"] == "c") & (data["h"] == "q")
    with pytest.warns(UserWarning, match=r"Dropped 'g\[T.c\]:h\[T.q\]'.*no rows"):
        found = design("y ~ g * h", data[~empty])
    assert found.terms["g:h"] == found.predictors[3:] == ["g[T.b]:h[T.q]"]
    np.testing.assert_array_equal(saved(found).apply(data[~empty]), found.X)
    with pytest.warns(UserWarning, match="combination that no fitted row had"):
        np.testing.assert_array_equal(saved(found).apply(data[empty][:1]), [[0, 1, 1, 0]])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("a b", "cannot be read.*`a` and `b`"),
        ("a + (b", "cannot be read"),
        ("log(a", "cannot be read"),
        ("a + 2", "cannot be read"),
        ("bs(a, knots=[2.5, 1.5])", "knots must rise"),
        ("bs(a, knots=[2, 7])", "knots must rise, and lie from"),
        ("cc(a, df=2)", "df=3 or more"),
        ("poly(np.round(a), 3)", "less than the 3 distinct values"),
        ("np.maximum(a, b, a)", "takes 2 argument"),
        ("I(a * (a @ b))", "not supported"),
        ("I(a * np.matmul(a, b))", "not supported"),
        ("I((a > 2) + (b > 2))", r"1 \* a \+ b to count"),
        ("2:C(a > 2) - 1", "Leave the number out"),
    ],
)
def test_what_would_not_equal_its_definition_is_refused_in_plain_text(terms, message):
    with pytest.raises(ValueError, match=message) as caught:
        design(f"y ~ {terms}", frame("a", "b"))
    assert str(caught.value).isascii()
    assert str(caught.value).isprintable()


def released(formula, inputs, transforms=()):
    """An encoding as the first release saved it, with a mean of 2 for each of ``transforms``."""
    state = {"items": [["ddof", 1], ["center", 2.0], ["scale", None]]}
    learned = {"items": [[call, state] for call in transforms]}
    known = {"dtypes": {}, "transforms": learned, "categories": {}}
    return Encoding(inputs, {}, True, formula, list(dict.fromkeys(["y", *inputs])), known)


def test_an_earlier_fit_gets_the_columns_that_it_was_fitted_on():
    data = frame("a %", "a $")
    old = released("y ~ center(`a %`) + center(`a $`)", ["a %", "a $"], ["center(a__)"])
    np.testing.assert_allclose(old.apply(data), data[["a %", "a $"]] - 2)


@pytest.mark.parametrize(
    ("old", "reason"),
    [
        (released("y ~ exp10(a)", ["a"]), r"x\*\*10"),
        (released("y ~ a + Intercept", ["a", "Intercept"]), "left out"),
        (released("scale(y) ~ .", ["y", "a"]), "'y' from the response"),
        (
            released("y ~ center(`a b`)", ["a b"], ["center(a_b_xyz)"]),
            "did not record",
        ),
    ],
)
def test_an_earlier_fit_whose_columns_were_wrong_refuses_new_rows(old, reason):
    with pytest.raises(ValueError, match=f"earlier release.*{reason}.*Fit the model again"):
        old.apply(frame("a", "a b", "Intercept"))
