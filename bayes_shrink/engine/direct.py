"""Call one kernel from Python, on numbers, with the same disk cache as a sweep."""

from functools import cache
from typing import Any

from numpy.random import Generator

from bayes_shrink.engine.interrupts import plain_interrupts
from bayes_shrink.engine.kernel import Kernel, flatten
from bayes_shrink.engine.link import Linked, link, plain
from bayes_shrink.engine.native import COMPILING


def call(kernel: Kernel, *arguments: Any) -> Any:
    """Return the kernel's results as a flat tuple, less the generator, which advances in place."""
    values = [plain(x) for x in flatten(arguments)]
    with COMPILING:
        function = _linked(kernel, isinstance(values[0], Generator))
    with plain_interrupts():
        return function(*values)


@cache
def _linked(kernel: Kernel, draws: bool) -> Linked:
    node = kernel.make_node(*(kind() for kind in kernel.input_types))
    return link(node.inputs, node.outputs[draws:])
