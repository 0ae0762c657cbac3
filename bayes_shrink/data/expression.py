"""Read, check and evaluate one factor of a formula: a column, or code such as ``np.log(x)``.

A saved fit carries its formula as text. That text must mean the same in another process, and
opening someone's fit must not run code of their choosing. So the code is interpreted here, where
only arithmetic and known functions exist, and where a column never hides a function of its name.
"""

import ast
import operator
import re
from collections.abc import Callable, Collection
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

# formulaic's exp10(x) is x to the power 10, and its lag depends on the rows beside a new one.
_FUNCTIONS: dict[str, Any] = {name: x for name, x in TRANSFORMS.items() if name != "lag"}
_FUNCTIONS |= {"abs": abs, "exp10": lambda x: np.power(10.0, x)}
_CONTRASTS = {"Treatment", "Sum", "Helmert", "Diff", "Poly"}
_NUMPY_EXTRAS = {"clip", "e", "pi", "round", "where"}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_SYNTAX = (
    *(ast.Call, ast.keyword, ast.Name, ast.Attribute, ast.Constant, ast.Load, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, *_OPERATORS),
)
_TEXT_OR_QUOTED = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`([^`]*)`""")

States = Callable[[str], dict[str, Any]]
"""Gives what a call such as ``scale(x)`` has learned from the data, or an empty dict to fill."""


class Expression:
    """A factor: the name of a column, or else ``code`` that may read the ``available`` columns."""

    def __init__(self, text: str, available: Collection[str], code: bool) -> None:
        self.tree = _parse(text) if code else ast.Name(f"`{text}`", col_offset=0)
        self.label = ast.unparse(self.tree) if code else text
        self.is_code = code
        self.calls = [node for node in ast.walk(self.tree) if isinstance(node, ast.Call)]
        self._check()
        self.columns = self._find_columns(available)

    def evaluate(self, frame: pd.DataFrame, states: States, learning: bool) -> Any:
        """The factor's values in the rows of ``frame``. A fit's own rows are for ``learning``."""
        labels = self.label.startswith(("C(", "hashed("))

        def value(node: ast.expr) -> Any:
            if node in self.columns:
                if isinstance(node, ast.Call):
                    states(ast.unparse(node))  # a saved fit lists Q() among its transforms
                column = frame[self.columns[node]]  # whole numbers would overflow in a power
                return column.astype(float) if column.dtype == np.int64 and not labels else column
            match node:
                case ast.Constant():
                    return node.value
                case ast.Name(id="Treatment"):  # formulaic takes this contrast only when called
                    return TRANSFORMS["contr"].treatment
                case ast.List() | ast.Tuple():
                    return [value(item) for item in node.elts]
                case ast.UnaryOp():
                    return _OPERATORS[type(node.op)](value(node.operand))
                case ast.BinOp():
                    left, right = value(node.left), value(node.right)
                    if learning and isinstance(node.op, ast.Add):
                        _check_sum(left, right)
                    return _OPERATORS[type(node.op)](left, right)
                case ast.Compare():
                    sides = pairwise(map(value, [node.left, *node.comparators]))
                    pairs = zip(node.ops, sides, strict=True)
                    return reduce(operator.and_, (_OPERATORS[type(op)](*x) for op, x in pairs))
                case ast.Call():
                    function, given = _known(node.func), [value(item) for item in node.args]
                    options = {str(item.arg): value(item.value) for item in node.keywords}
                    if not getattr(function, "__is_stateful_transform__", False):
                        return function(*given, **options)
                    state = states(ast.unparse(node))
                    result = function(*given, **options, _state=state)
                    if learning:
                        _check_basis(given[0], state)
                    return result
            return _known(node)

        try:
            return value(self.tree)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise ValueError(
                f"The formula cannot be applied to these data, in {self.label!r}: {error}"
            ) from error

    def _check(self) -> None:
        term, called = f"the formula term {self.label!r}", [call.func for call in self.calls]
        for node in ast.walk(self.tree):
            match node:
                case ast.BinOp(op=ast.BitXor(), right=ast.Constant()):
                    raise ValueError(f"In {term}, write a power with **, not ^.")
                case ast.Call(func=ast.Name(id="factor")):
                    raise ValueError(f"In {term}, write C() for R's factor().")
                case ast.Call(func=ast.Name(id=name)) if name not in _FUNCTIONS and _known(
                    ast.Attribute(ast.Name("np"), name)
                ):
                    raise ValueError(f"In {term}, {name} is not supported. Write np.{name}.")
                case ast.Call() if isinstance(ufunc := _known(node.func), np.ufunc):
                    options = {item.arg for item in node.keywords}
                    if len(node.args) > ufunc.nin or options & {"out", "where"}:
                        raise ValueError(
                            f"In {term}, {ufunc.__name__} takes {ufunc.nin} argument(s) only. "
                            "Nest calls, as in np.maximum(np.maximum(a, b), c), or for a base "
                            "write I(log(x) / log(3))."
                        )
            if not isinstance(node, _SYNTAX) or (
                (node in called or isinstance(node, ast.Attribute)) and _known(node) is None
            ):
                raise ValueError(
                    f"The formula term {self.label!r} is not supported. Terms may use arithmetic, "
                    "NumPy's elementwise functions (np.log) and formulaic's transforms (C, center, "
                    "poly, bs). Add anything else to the data as a column."
                )

    def _find_columns(self, available: Collection[str]) -> dict[ast.AST, str]:
        """The column for which each node stands. A name's place says if it is a function's."""
        nodes, functions = list(ast.walk(self.tree)), [call.func for call in self.calls]
        functions += [node.value for node in nodes if isinstance(node, ast.Attribute)]
        for call in self.calls:
            if ast.unparse(call.func) == "C":
                options = [*call.args[1:], *(item.value for item in call.keywords)]
                functions += [node for node in options if ast.unparse(node) in _CONTRASTS]
        columns: dict[ast.AST, str] = {}
        for node in nodes:
            match node:
                case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                    columns[node] = name
                case ast.Name(id=name) if node not in functions:
                    if name in available or name not in TRANSFORMS:
                        columns[node] = name[1:-1] if name.startswith("`") else name
        return columns


def unquoted(call: str) -> str:
    """Spell ``call`` as formulaic does, with ``_`` for the punctuation of each quoted name."""

    def spell(match: re.Match[str]) -> str:
        return match[0] if match[1] is None else re.sub(r"\W|^(?=\d)", "_", match[1])

    return _TEXT_OR_QUOTED.sub(spell, call)


def _parse(code: str) -> ast.expr:
    """Parse ``code``. A quoted name becomes a ``Name`` that keeps its backticks."""
    quoted: dict[str, str] = {}

    def hide(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        quoted[stand_in := f"ǂ{len(quoted)}"] = match[0]
        return f" {stand_in} "

    tree = ast.parse(_TEXT_OR_QUOTED.sub(hide, code).strip(), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = quoted.get(node.id, node.id)
    return tree


def _known(node: ast.AST) -> Any:
    """The admitted function, contrast or constant that ``node`` names, or None."""
    match node:
        case ast.Name(id=name):
            return _FUNCTIONS.get(name)
        case ast.Attribute(value=ast.Name(id="np"), attr=name):
            found = vars(np).get(name)
            elementwise = isinstance(found, np.ufunc) and found.signature is None
            return found if elementwise or name in _NUMPY_EXTRAS else None
        case ast.Attribute(value=ast.Name(id="contr"), attr=name) if not name.startswith("_"):
            return vars(TRANSFORMS["contr"]).get(name)
    return None


def _check_sum(left: Any, right: Any) -> None:
    """Refuse a sum of booleans in which NumPy would make 1 of True + True."""
    if all(np.asarray(x).dtype == bool for x in (left, right)) and np.any(left & right):
        raise ValueError(
            "+ between two booleans does not count them. Write 1 * a + b to count, or a | b for "
            "either."
        )


def _check_basis(x: Any, state: dict[str, Any]) -> None:
    """Refuse the polynomials and splines for which formulaic gives columns that are none."""
    if "alpha" in state and (distinct := np.unique(x).size) <= len(state["alpha"]):
        raise ValueError(f"the degree must be less than the {distinct} distinct values. Lower it.")
    if (np.diff(state.get("knots", ())) < 0).any():
        raise ValueError(
            f"the knots must rise, and lie from {state['lower_bound']:g} to "
            f"{state['upper_bound']:g}. Sort them, or give lower_bound= and upper_bound=."
        )
    if state.get("cyclic") and len(state["knots"]) < 4:
        raise ValueError("a cyclic spline needs two inner knots. Give df=3 or more.")
