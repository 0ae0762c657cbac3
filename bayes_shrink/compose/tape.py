"""A tape of elementwise instructions on one vector of numbers, and the kernel that runs it.

It holds all that a sweep needs of the scalars: their log prior, the offsets, and the families'
parameters. PyTensor would take seconds to compile that for each new model. A tape is data, so it
takes none, it can be sent to another process, and a slice step runs only the part that it changes.
"""

import math
from typing import NamedTuple

from bayes_shrink.engine.kernel import Indices, Vector, kernel
from bayes_shrink.engine.native import inner, outlined

ADD, SUB, MUL, DIV, POW, MAXIMUM, MINIMUM, LT, LE, EQ, NEQ, SWITCH, MULTIPLY_ADD = range(13)
ABS, SQRT, EXP, EXPM1, LOG, LOG1P, SIGMOID, SOFTPLUS, LOG1MEXP, GAMMALN = range(13, 23)
ERF, ERFC, TANH, SINH, COSH, SIN, COS, ARCTAN, SIGN = range(23, 32)

EVERYTHING = -1
"""The mask that runs all instructions."""


class Tape(NamedTuple):
    """Instructions, each of which sets ``target`` from up to three operands, for many entries."""

    code: Indices  # (instructions,)
    mask: Indices  # (instructions,)
    """Bit k is set if the instruction depends on scalar k."""
    start: Indices  # (instructions + 1,)
    target: Indices  # (entries,), addresses in the memory, as are the operands
    left: Indices
    right: Indices
    third: Indices


@kernel
def evaluate(tape: Tape, memory: Vector, cells: Indices, scalars: Vector) -> Vector:
    """Return the memory, with all that follows from these values of the ``cells``."""
    memory = memory.copy()
    for k in range(cells.size):
        memory[cells[k]] = scalars[k]
    run(tape, memory, EVERYTHING)
    return memory


@outlined
def run(tape: Tape, memory: Vector, mask: int) -> None:
    """Carry out the instructions that share a bit with ``mask``."""
    for k in range(tape.code.size):
        if tape.mask[k] & mask:
            code = tape.code[k]
            for i in range(tape.start[k], tape.start[k + 1]):
                a = memory[tape.left[i]]
                if code < ABS:
                    a = _combine(code, a, memory[tape.right[i]], memory[tape.third[i]])
                else:
                    a = _transform(code, a)
                memory[tape.target[i]] = a


@inner
def _combine(code: int, a: float, b: float, c: float) -> float:
    if code == ADD:
        return a + b
    if code == SUB:
        return a - b
    if code == MUL:
        return a * b
    if code == DIV:
        return a / b
    if code == POW:
        return float(a**b)
    if code == MAXIMUM:
        return b if b > a or b != b else a
    if code == MINIMUM:
        return b if b < a or b != b else a
    if code == LT:
        return 1.0 * (a < b)
    if code == LE:
        return 1.0 * (a <= b)
    if code == EQ:
        return 1.0 * (a == b)
    if code == NEQ:
        return 1.0 * (a != b)
    if code == SWITCH:
        return b if a != 0.0 else c
    return a * b + c


@inner
def _transform(code: int, a: float) -> float:
    if code == ABS:
        return abs(a)
    if code == SQRT:
        return math.sqrt(a)
    if code == EXP:
        return math.exp(a)
    if code == EXPM1:
        return math.expm1(a)
    if code == LOG:
        return math.log(a)
    if code == LOG1P:
        return math.log1p(a)
    if code == SIGMOID:
        return 1.0 / (1.0 + math.exp(-a))
    if code == SOFTPLUS:
        return max(a, 0.0) + math.log1p(math.exp(-abs(a)))
    if code == LOG1MEXP:
        return math.log1p(-math.exp(a)) if a < -1.0 else math.log(-math.expm1(a))
    if code == GAMMALN:
        return math.lgamma(a)
    if code == ERF:
        return math.erf(a)
    if code == ERFC:
        return math.erfc(a)
    if code == TANH:
        return math.tanh(a)
    if code == SINH:
        return math.sinh(a)
    if code == COSH:
        return math.cosh(a)
    if code == SIN:
        return math.sin(a)
    if code == COS:
        return math.cos(a)
    if code == ARCTAN:
        return math.atan(a)
    return 1.0 * (a > 0.0) - 1.0 * (a < 0.0)
