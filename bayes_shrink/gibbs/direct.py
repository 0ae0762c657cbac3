"""Call one kernel from Python, on numbers, with the same disk cache as a sweep."""

import threading
from typing import Any

from numpy.random import Generator

from bayes_shrink.gibbs.kernel import Kernel, flatten
from bayes_shrink.gibbs.link import link, plain

_linked: dict[Kernel, Any] = {}
_compiling = threading.Lock()


def call(kernel: Kernel, *arguments: Any) -> Any:
    """Return the kernel's results as a flat tuple, less the generator, which advances in place."""
    values = [plain(x) for x in flatten(arguments)]
    with _compiling:
        if kernel not in _linked:
            node = kernel.make_node(*(kind() for kind in kernel.input_types))
            draws = isinstance(values[0], Generator)
            function = link(node.inputs, node.outputs[draws:])
            results = function(*values)  # Numba compiles at first call
            _linked[kernel] = function
            return results
    return _linked[kernel](*values)
