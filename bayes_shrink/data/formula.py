"""Formulas, through formulaic, with what they learned from the data kept as plain JSON."""

import ast
import re
import warnings
from itertools import pairwise
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Token
from formulaic.transforms import TRANSFORMS
from pandas.api.types import infer_dtype

from bayes_shrink.data.categories import plain, to_categorical
from bayes_shrink.data.columns import replace_columns
from bayes_shrink.data.options import suggestion

_NUMPY_EXTRAS = {"clip", "e", "pi", "round", "where"}
_SYNTAX = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Name, ast.Attribute, ast.Constant, ast.Load),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop),
    *(ast.List, ast.Tuple),
)


class Formula:
    """A parsed formula ``response ~ terms``. ``available`` lists the columns that it may use."""

    def __init__(self, text: str, available: list[str], intercept: bool) -> None:
        context = {"__formulaic_variables_available__": available}
        try:
            parsed = formulaic.Formula(text if intercept else f"{text} - 1", _context=context)
        except (FormulaicError, SyntaxError) as error:
            raise ValueError(f"The formula {text!r} cannot be read: {error}") from error
        sides: Any = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
        if not all(isinstance(side, formulaic.SimpleFormula) for side in sides):
            raise ValueError(f"The formula {text!r} must have the form 'response ~ terms'.")
        self.lhs, self.rhs = sides
        self.text = text
        self.intercept = any(str(term) == "1" for term in self.rhs)
        self.response_inputs = _inputs(self.lhs, available)
        self.inputs = _inputs(self.rhs, available)
        if repeated := [term for term in self.lhs if term in list(self.rhs)]:
            raise ValueError(f"The response {str(repeated[0])!r} is also a term of the formula.")
        self.declared_categorical = [
            name for name in self.inputs if re.search(_declares(name), text)
        ]

    def response(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Evaluate the left side."""
        return _evaluate(formulaic.ModelSpec(self.lhs, na_action="ignore"), frame)[0]

    def response_column(self) -> str | None:
        """The column that the left side names, bare or in ``C()``. None if it computes anything."""
        factors = [factor.expr for term in self.lhs for factor in term.factors]
        for name in self.response_inputs:
            if factors in ([name], [f"C({name})"], [f"C(`{name}`)"]):
                return name
        return None

    def check_names(self, available: list[str]) -> None:
        """Refuse mistakes that would have no effect, as in ``. - typo`` or ``x + x^2``."""
        tokens = list(tokenize(self.text))
        names = [x for x in tokens if x.kind is Token.Kind.NAME and x.token != "."]
        _check_columns([x.token for x in names], available)
        for first, second in pairwise(tokens):
            if first in names and second.token in ("^", "**"):
                raise ValueError(
                    f"In a formula, {second.token} crosses terms, and leaves {first.token!r} as it "
                    f"is. For a square, write I({first.token}**2)."
                )

    def initial_state(self, data: pd.DataFrame) -> dict[str, Any]:
        """The state before anything is learned: only which columns are integers or booleans."""
        kinds = {name: infer_dtype(data[name]) for name in self.inputs}
        dtypes = {name: "int64" for name in self.declared_categorical if kinds[name] == "integer"}
        dtypes |= {name: "bool" for name in self.inputs if kinds[name] == "boolean"}
        return {"dtypes": dtypes, "transforms": _to_json({}), "categories": {}}

    def predictors(
        self, frame: pd.DataFrame, known: dict[str, Any]
    ) -> tuple[pd.DataFrame, dict[str, list[str]], dict[str, Any]]:
        """Return the right side's columns, their names by term, and the state for new rows."""
        for name, dtype in known["dtypes"].items():
            if ((cast := frame[name].astype(dtype)) == frame[name]).all():
                frame = replace_columns(frame, {name: cast.to_numpy()})
        for factor, levels in known["categories"].items():
            for name in self.declared_categorical:
                if re.match(_declares(name), factor):
                    to_categorical(frame[name], levels)  # names the column and what is unseen
        spec = formulaic.ModelSpec(
            self.rhs,
            na_action="ignore",
            transform_state=_from_json(known["transforms"]),
            encoder_state={
                factor: (Factor.Kind.CATEGORICAL, {"categories": levels})
                for factor, levels in known["categories"].items()
            },
        )
        matrix, spec = _evaluate(spec, frame)
        terms = {str(row.term): list(row.columns) for row in spec.structure if str(row.term) != "1"}
        categories = {
            factor: [plain(level) for level in encoding["categories"]]
            for factor, (_, encoding) in spec.encoder_state.items()
            if "categories" in encoding
        }
        learned = known | {"transforms": _to_json(spec.transform_state), "categories": categories}
        return matrix.iloc[:, int(self.intercept) :], terms, learned


def _declares(name: str) -> str:
    """The regular expression that matches ``C(name)`` in a formula."""
    return rf"\bC\(`?{re.escape(name)}`?[,)]"


def _evaluate(spec: Any, frame: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    with (
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):  # the caller names what is not finite
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            matrix = spec.get_model_matrix(frame.reset_index(drop=True), context={})
            values = matrix.to_numpy(float)
        except DataMismatchWarning as error:
            raise ValueError(
                f"A term in '{spec.formula}' has a category that the model was not fitted on."
            ) from error
        except (FormulaicError, TypeError) as error:
            raise ValueError(f"The formula cannot be applied to these data: {error}") from error
    return pd.DataFrame(values, frame.index, matrix.columns), matrix.model_spec


def _inputs(side: Any, available: list[str]) -> list[str]:
    """The columns that one side of a formula reads."""
    names: list[str] = []
    for factor in dict.fromkeys(factor for term in side for factor in term.factors):
        if factor.eval_method is Factor.EvalMethod.LOOKUP:
            names.append(factor.expr)
        elif factor.eval_method is Factor.EvalMethod.PYTHON:
            names.extend(_columns_in_code(factor.expr, available))
    _check_columns(names, available)
    return list(dict.fromkeys(names))


def _check_columns(names: list[str], available: list[str]) -> None:
    for name in names:
        if name not in available:
            raise ValueError(
                f"The formula uses {name!r}, which is not a column of the data."
                + suggestion(name, available)
            )


def _columns_in_code(code: str, available: list[str]) -> list[str]:
    """The columns that a term's code reads. Only arithmetic and known functions are allowed.

    A saved fit carries its formula as text. That text must mean the same in another process, and
    opening someone's fit must not run code of their choosing.
    """
    quoted = re.findall(r"`([^`]*)`|\bQ\(['\"](.*?)['\"]\)", code)
    tree = ast.parse(re.sub(r"`[^`]*`", "(0)", code).strip(), mode="eval")
    nodes = list(ast.walk(tree))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    modules = [node.value for node in nodes if isinstance(node, ast.Attribute)]
    for node in nodes:
        match node:
            case ast.BinOp(op=ast.BitXor(), right=ast.Constant()):
                raise ValueError(f"In the formula term {code!r}, write a power with **, not ^.")
            case ast.Call(func=ast.Name(id="factor")):
                raise ValueError(f"In the formula term {code!r}, write C() for R's factor().")
        if not isinstance(node, _SYNTAX) or (
            (node in called or isinstance(node, ast.Attribute)) and not _is_known(node)
        ):
            raise ValueError(
                f"The formula term {code!r} is not supported. Terms may use arithmetic, NumPy's "
                "elementwise functions (np.log) and formulaic's transforms (C, center, poly, bs). "
                "Add anything else to the data as a column."
            )
    names = [n.id for n in nodes if isinstance(n, ast.Name) and n not in called + modules]
    used = [name for name in names if name in available or name not in TRANSFORMS]
    return [backticked or by_q for backticked, by_q in quoted] + used


def _is_known(node: ast.AST) -> bool:
    match node:
        case ast.Name(id=name):
            return name == "abs" or (name in TRANSFORMS and name != "lag")
        case ast.Attribute(value=ast.Name(id="np"), attr=name):
            return name in _NUMPY_EXTRAS or isinstance(vars(np).get(name), np.ufunc)
        case ast.Attribute(value=ast.Name(id="contr"), attr=name):
            return not name.startswith("_")
    return False


def _to_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {"items": [[_to_json(key), _to_json(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    return None if value is None else plain(value)


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_json(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"])
    return {_from_json(key): _from_json(item) for key, item in value["items"]}
