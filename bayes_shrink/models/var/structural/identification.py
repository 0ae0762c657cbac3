"""Identify structural shocks from a VAR's errors.

With P the Cholesky factor of the errors' covariance, in the order of the series, a scheme is a
matrix Q with orthonormal columns. The shocks' effects on impact are PQ.
"""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink._warn import warn
from bayes_shrink.data.options import check_choice, check_count, listing
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.process import Array, Process

OTHER = "other"
"""The label of all the shocks that sign restrictions leave unnamed."""
_ROUNDS, _TRIES = 10, 4  # the tries for each draw double in each round


class Identification:
    """The scheme that a user's arguments ask for. It drops draws from ``fit`` that have no Q."""

    def __init__(
        self,
        fit: VarFit,
        identification: str,
        order: Any,
        signs: Any,
        sign_horizons: Any,
        at: Any,
        random_seed: Any,
    ) -> None:
        check_choice("identification", identification, ["cholesky", "long_run", "sign"])
        if (identification == "sign") != (signs is not None):
            raise ValueError(
                "identification='sign' and signs= go together, as in identification='sign', "
                "signs={'demand': {'output': '+', 'prices': '+'}}."
            )
        if identification == "sign" and order is not None:
            raise ValueError("Sign restrictions do not depend on an order. Leave out order=.")
        if identification != "sign" and not np.array_equal(sign_horizons, 0):
            raise ValueError("sign_horizons= goes with identification='sign'.")
        self.fit, self.scheme, self.date = fit, identification, fit.date_index(at)
        self.order, self.shocks = _read_order(fit, order), list(fit.series)
        self.rng = np.random.default_rng(to_seed(random_seed))
        if signs is not None:
            self.signs, self.horizons = _read_signs(fit, signs), _read_horizons(sign_horizons)
            self.shocks = [str(name) for name in signs]

    @property
    def partial(self) -> bool:
        """Whether some shocks are left unnamed."""
        return len(self.shocks) < self.fit.n

    def search(self) -> None:
        """Find a Q for each kept draw, where that takes a search. Call it before `rotation`."""
        if self.scheme != "sign":
            return
        fit, last = self.fit, max(self.horizons)
        found = np.empty((fit.kept.size, fit.n, len(self.shocks)))
        for part, _, process in fit.blocks(fit.n**2 * (last + 1) + 256 * fit.n):
            responses = process.respond(process.root(self.date)[:, 0], last)[:, self.horizons]
            found[part] = _rotate(self.rng, responses, self.signs)
        met, tries = ~np.isnan(found[:, 0, 0]), _TRIES * (2**_ROUNDS - 1)
        if not met.any():
            raise ValueError(
                f"No draw met the sign restrictions in {tries:,} tries each. They may contradict "
                "each other or the data: drop some, or impose them at fewer horizons."
            )
        if not met.all():
            warn(
                f"{np.sum(~met):,} of {met.size:,} draws did not meet the sign restrictions in "
                f"{tries:,} tries, and are left out. The rest make one chain."
            )
        fit.kept, self.found = fit.kept[met], found[met]

    def rotation(self, part: slice, process: Process, root: Array) -> Array:
        """The rotation Q for a block of draws whose P, ``root``, is (draw, date, series, shock)."""
        if self.scheme == "sign":
            return self.found[part, None]
        n = self.fit.n
        if self.scheme == "long_run":
            unit = self.fit.shock_unit[:, None]
            total = process.matrix.reshape(-1, n, self.fit.lags, n).sum(axis=2) * unit.T / unit
            root = np.linalg.inv(np.eye(n) - total)[:, None] @ (root / unit)
        elif np.array_equal(self.order, np.arange(n)):
            return np.eye(n)[None, None]
        q, r = np.linalg.qr(root[..., self.order, :].mT)
        q *= np.sign(np.diagonal(r, axis1=-2, axis2=-1))[..., None, :]
        return np.asarray(q[..., np.argsort(self.order)])

    def impact(self, part: slice, process: Process) -> Array:
        """The shocks' effects on impact, PQ, at the chosen date, as (draw, series, shock)."""
        root = process.root(self.date)
        return np.asarray((root @ self.rotation(part, process, root))[:, 0])


def _rotate(rng: Generator, responses: Array, signs: Array) -> Array:
    """Draw each draw's Q uniformly among those that meet the signs, or NaN if none is found."""
    count, _, n, _ = responses.shape
    rules = [
        (responses[:, :, own != 0] * own[own != 0, None]).reshape(count, -1, n) for own in signs
    ]
    found, waiting = np.full((count, n, len(signs)), np.nan), np.arange(count)
    for round_ in range(_ROUNDS):
        tries = _TRIES * 2**round_
        columns: list[Array] = []
        met = np.ones((waiting.size, tries), bool)
        for rule in rules:
            q = rng.standard_normal((waiting.size, n, tries))
            for earlier in columns:
                q -= earlier * np.sum(earlier * q, axis=1, keepdims=True)
            margins = rule[waiting] @ q
            q *= np.sign(margins[:, :1]) / np.linalg.norm(q, axis=1, keepdims=True)
            met &= (margins * margins[:, :1] > 0).all(axis=1)
            columns.append(q)
        done = np.flatnonzero(met.any(axis=1))
        first = met[done].argmax(axis=1)
        found[waiting[done]] = np.stack([q[done, :, first] for q in columns], axis=-1)
        if not (waiting := np.delete(waiting, done)).size:
            break
    return found


def _read_order(fit: VarFit, order: Any) -> NDArray[np.intp]:
    if order is None:
        return np.arange(fit.n)
    positions = [fit.position(name, "order") for name in np.atleast_1d(order).tolist()]
    if sorted(positions) != list(range(fit.n)):
        raise ValueError(f"order must name each series once: {listing(fit.series)}.")
    return np.array(positions)


def _read_signs(fit: VarFit, signs: Any) -> Array:
    """The sign restrictions as (shock, series): 1 or -1, and 0 where the response is free."""
    if not isinstance(signs, Mapping) or not all(isinstance(x, Mapping) for x in signs.values()):
        raise TypeError(
            "signs must be a dict by shock of dicts by series, such as {'policy': {'rate': '+', "
            f"'prices': '-'}}}}, not {signs!r}."
        )
    if not 0 < len(signs) <= fit.n:
        raise ValueError(f"signs must name from 1 to {fit.n} shocks, not {len(signs)}.")
    if OTHER in signs:
        raise ValueError(f"{OTHER!r} stands for the shocks that are not named. Use another name.")
    table = np.zeros((len(signs), fit.n))
    for row, (shock, rules) in zip(table, signs.items(), strict=True):
        if not rules:
            raise ValueError(f"The shock {shock!r} has no restriction. Give one, or leave it out.")
        for name, sign in rules.items():
            if not isinstance(sign, str | Real) or sign not in ("+", "-", 1, -1):
                raise ValueError(
                    f"The sign of {name!r} under {shock!r} must be '+', '-', 1 or -1, not "
                    f"{sign!r}. Leave out a series whose response is free."
                )
            row[fit.position(name, "signs")] = 1 if sign in ("+", 1) else -1
    return table


def _read_horizons(horizons: Any) -> list[int]:
    if not isinstance(horizons, Iterable):
        return list(range(check_count("sign_horizons", horizons, least=0) + 1))
    if not (listed := [check_count("Each of sign_horizons", x, least=0) for x in horizons]):
        raise ValueError("sign_horizons is empty. 0 restricts the responses on impact.")
    return listed
