"""Formulas, through formulaic, with what they learned from the data kept as plain JSON.

formulaic expands the terms and codes the categories. It sees each factor under an alias, with its
values ready, so that no name of the user's can be taken for another, or for one of formulaic's.
"""

import ast
import math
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
from pandas.api.types import infer_dtype

from bayes_shrink._warn import warn
from bayes_shrink.data.categories import plain, to_categorical
from bayes_shrink.data.columns import replace_columns
from bayes_shrink.data.expression import Expression, States, unquoted
from bayes_shrink.data.options import listing, suggestion

_ALIAS = re.compile(r"ǂ\d+ǂ")


class Formula:
    """A parsed formula ``response ~ terms``. ``available`` lists the columns that it may use."""

    def __init__(self, text: str, available: list[str], intercept: bool) -> None:
        self.text, self._available = text, set(available)
        self._factors: dict[str, Expression] = {}
        self._aliases: dict[tuple[str, bool], str] = {}
        try:
            parsed = self._parse(text if intercept else f"{text} - 1", available)
        except (FormulaicError, SyntaxError) as error:
            # After its first line, formulaic repeats the formula in a terminal's colours.
            reason = self._spell(str(error).partition("\n")[0])
            raise ValueError(f"The formula {text!r} cannot be read: {reason}") from None
        sides: Any = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
        if not all(isinstance(side, formulaic.SimpleFormula) for side in sides):
            raise ValueError(f"The formula {text!r} must have the form 'response ~ terms'.")
        self.lhs, self.rhs = sides
        self.intercept = any(str(term) == "1" for term in self.rhs)
        self.response_inputs, self.inputs = self._inputs(self.lhs), self._inputs(self.rhs)
        _check_columns(self.response_inputs + self.inputs, available)
        if repeated := [self._name(term) for term in self.lhs if term in list(self.rhs)]:
            raise ValueError(f"The response {repeated[0]!r} is also a term of the formula.")
        self.declared_categorical = [
            name for name in self.inputs if re.search(_declares(name), text)
        ]

    def response(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Evaluate the left side."""
        return self._evaluate(self.lhs, frame, lambda call: {}, {}, learning=True)[0]

    def response_column(self) -> str | None:
        """The column that the left side names, bare or in ``C()``. None if it computes anything."""
        factors = [self._spell(factor.expr) for term in self.lhs for factor in term.factors]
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

    def width(self, widths: dict[str, int]) -> int:
        """About how many columns the right side makes, given how many each input makes alone."""

        def of_factor(alias: str) -> int:
            code = self._spell(alias)
            declared = (x for x in self.declared_categorical if re.match(_declares(x), code))
            return widths.get(next(declared, code), 1)

        return sum(math.prod(of_factor(x.expr) for x in term.factors) for term in self.rhs)

    def learn(
        self, frame: pd.DataFrame, data: pd.DataFrame
    ) -> tuple[pd.DataFrame, dict[str, list[str]], dict[str, Any]]:
        """Return the right side's columns, their names by term, and the state for new rows.

        ``frame`` holds the checked inputs, and ``data`` has them in the user's own types.
        """
        kinds = {name: infer_dtype(data[name]) for name in self.inputs}
        dtypes = {name: "int64" for name in self.declared_categorical if kinds[name] == "integer"}
        dtypes |= {name: "bool" for name in self.inputs if kinds[name] == "boolean"}
        calls: dict[str, dict[str, Any]] = {}
        matrix, spec = self._evaluate(
            self.rhs, _cast(frame, dtypes), lambda x: calls.setdefault(x, {}), {}, learning=True
        )
        if len(short := {unquoted(call): x for call, x in calls.items()}) == len(calls):
            calls = short  # as every release has saved them
        categories = {
            self._spell(alias): [plain(level) for level in encoding["categories"]]
            for alias, (_, encoding) in spec.encoder_state.items()
            if "categories" in encoding
        }
        state = {"dtypes": dtypes, "transforms": _to_json(calls), "categories": categories}
        if self._once_misread():
            state["corrected"] = True
        terms, empty = {}, []
        zero = set(matrix.columns[~matrix.to_numpy().any(axis=0)])
        for row in (row for row in spec.structure if row.term.degree):
            self._check_multiplier(row)
            names = [self._spell(name) for name in row.columns]
            dropped = [name for name in names if name in zero and row.term.degree > 1]
            if kept := [name for name in names if name not in dropped]:
                terms[self._name(row.term)] = kept
            empty += dropped
        if empty:
            warn(
                f"Dropped {listing(empty)} from the predictors: no rows have that combination, so "
                "the data say nothing of its effect."
            )
            state["empty"] = empty
        return matrix.iloc[:, int(self.intercept) :].drop(columns=empty), terms, state

    def predictors(self, frame: pd.DataFrame, known: dict[str, Any]) -> pd.DataFrame:
        """Return the right side's columns for new rows, by the state that `learn` gave."""
        if misread := "corrected" not in known and self._once_misread():
            raise self._outdated(misread)
        if extra := [name for name in frame if name not in self.inputs]:
            raise self._outdated(f"took {listing(extra)} from the response as a predictor too")
        frame = _cast(frame, known["dtypes"])
        for factor, levels in known["categories"].items():
            for name in self.declared_categorical:
                if re.match(_declares(name), factor):
                    to_categorical(frame[name], levels)  # names the column and what is unseen
        saved = _from_json(known["transforms"])
        unused = {call for call, state in saved.items() if state}

        def states(call: str) -> Any:
            key = call if call in saved else unquoted(call)
            unused.discard(key)
            return saved.get(key, {})

        matrix = self._evaluate(self.rhs, frame, states, known["categories"], learning=False)[0]
        if unused:
            raise self._outdated("did not record which quoted name each transform belongs to")
        empty = known.get("empty", [])
        if met := [name for name in empty if matrix[name].any()]:
            warn(
                f"Some new rows have a combination that no fitted row had: {listing(met)}. Its "
                "effect is taken to be zero."
            )
        return matrix.iloc[:, int(self.intercept) :].drop(columns=empty)

    def _parse(self, text: str, available: list[str]) -> Any:
        words: list[str] = []
        responses: set[str] = set()
        for token in tokenize(text):
            if token.kind in (Token.Kind.NAME, Token.Kind.PYTHON):
                words.append(self._alias(token.token, token.kind is Token.Kind.PYTHON))
                continue
            if token.kind is Token.Kind.OPERATOR and "~" in token.token:
                left = [self._factors[word] for word in words if word in self._factors]
                responses = {name for factor in left for name in factor.columns.values()}
            words.append("%in%" if token.token == "in" else token.token)
        others = [self._alias(name, False) for name in available if name not in responses]
        context = {"__formulaic_variables_available__": others}
        return formulaic.Formula(" ".join(words), _context=context)

    def _alias(self, text: str, code: bool) -> str:
        factor = Expression(text, self._available, code)
        alias = self._aliases.setdefault((factor.label, code), f"ǂ{len(self._aliases)}ǂ")
        self._factors[alias] = factor
        return alias

    def _spell(self, text: str) -> str:
        """Put the user's own words in place of the aliases in ``text``."""
        return _ALIAS.sub(lambda x: self._factors[x[0]].label, text)

    def _name(self, term: Any) -> str:
        """The name of a term, in which a column is quoted only if it has a colon."""
        names = []
        for factor in term.factors:
            name, found = self._spell(factor.expr), self._factors.get(factor.expr)
            names.append(f"`{name}`" if ":" in name and found and not found.is_code else name)
        return ":".join(names)

    def _used(self, side: Any) -> dict[str, Expression]:
        """The factors on one side, by alias."""
        aliases = (factor.expr for term in side for factor in term.factors)
        return {alias: self._factors[alias] for alias in aliases if alias in self._factors}

    def _inputs(self, side: Any) -> list[str]:
        """The columns that one side reads. Those that a factor quotes come before its others."""
        names = []
        for factor in self._used(side).values():
            places = sorted(factor.columns, key=_quoted_first)
            names += [factor.columns[node] for node in places]
        return list(dict.fromkeys(names))

    def _evaluate(
        self, side: Any, frame: pd.DataFrame, states: States, levels: dict[str, Any], learning: bool
    ) -> tuple[pd.DataFrame, Any]:
        factors, rows = self._used(side), frame.reset_index(drop=True)
        coding = {
            alias: (Factor.Kind.CATEGORICAL, {"categories": levels[factor.label]})
            for alias, factor in factors.items()
            if factor.label in levels
        }
        spec = formulaic.ModelSpec(side, na_action="ignore", encoder_state=coding)
        # The caller names what is not finite.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            ready = {alias: x.evaluate(rows, states, learning) for alias, x in factors.items()}
            try:
                matrix = spec.get_model_matrix(rows[[]], context=ready)
                values = matrix.to_numpy(float)
            except DataMismatchWarning as error:
                fault = "its levels= leaves out" if learning else "the model was not fitted on"
                extra = re.search(r"\{(.*)\}", str(error))
                named = ": " + re.sub(r"np\.\w+\((.*?)\)", r"\1", extra[1]) if extra else ""
                raise ValueError(
                    f"A term in {self.text!r} has a category that {fault}{named}."
                ) from error
            except (FormulaicError, LookupError, TypeError, ValueError) as error:
                raise ValueError(
                    f"The formula cannot be applied to these data: {self._spell(str(error))}"
                ) from error
        names = [self._spell(name) for name in matrix.columns]
        return pd.DataFrame(values, frame.index, names), matrix.model_spec

    def _check_multiplier(self, row: Any) -> None:
        """Refuse a term such as ``2:region`` where formulaic has multiplied more than once."""
        numbers = [float(x.expr) for x in row.term.factors if x.expr not in self._factors]
        if any(part.scale != math.prod(numbers) for part in row.scoped_terms):
            raise ValueError(
                f"In the formula term {self._name(row.term)!r}, a number cannot multiply these "
                "categories. Leave the number out."
            )

    def _once_misread(self) -> str | None:
        """What earlier releases got wrong in this formula, of which their fits show no sign."""
        factors = (self._used(self.lhs) | self._used(self.rhs)).values()
        if any(ast.unparse(call.func) == "exp10" for x in factors for call in x.calls):
            return "took exp10(x) for x**10"
        if self.intercept and any(self._name(term) == "Intercept" for term in self.rhs):
            return "left out the column named 'Intercept'"
        return None

    def _outdated(self, fault: str) -> ValueError:
        return ValueError(
            f"This fit of {self.text!r} was made by an earlier release of bayes_shrink, which "
            f"{fault}. Fit the model again to use it on new rows."
        )


def _quoted_first(node: Any) -> int:
    """The key that orders a factor's columns as saved fits list them."""
    return node.col_offset if ast.unparse(node).startswith(("`", "Q(")) else 1 << 30


def _cast(frame: pd.DataFrame, dtypes: dict[str, str]) -> pd.DataFrame:
    """Make integers and booleans again of the columns that were, if their values allow it."""
    cast = {name: frame[name].astype(dtype) for name, dtype in dtypes.items()}
    return replace_columns(
        frame, {name: x.to_numpy() for name, x in cast.items() if (x == frame[name]).all()}
    )


def _declares(name: str) -> str:
    """The regular expression that matches ``C(name)`` in a formula."""
    return rf"\bC\(`?{re.escape(name)}`?[,)]"


def _check_columns(names: list[str], available: list[str]) -> None:
    for name in names:
        if name not in available:
            raise ValueError(
                f"The formula uses {name!r}, which is not a column of the data."
                + suggestion(name, available)
            )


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
