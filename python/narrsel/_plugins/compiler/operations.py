"""What Python's and NumPy's operations mean, in the operations of the core.

The type of a result is never worked out here: the real operation is applied to samples of its operands' types.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from narrsel._plugins.compiler.graph import Graph, Node, Route

_LARGEST_WHOLE = 2**53  # Up to here a float holds every whole number.
_TYPES = (bool, int, float, np.bool_, np.int64, np.float64)


class Term(NamedTuple):
    node: Node
    sample: Any  # Of its type: a Python number, a NumPy number, or an array.
    size: float = math.inf  # If it is whole, its absolute value is at most this.

    @property
    def kind(self) -> str:
        """b, i or f."""
        return str(np.asarray(self.sample).dtype.kind)

    @property
    def is_array(self) -> bool:
        return np.ndim(self.sample) > 0

    @property
    def is_python(self) -> bool:
        return type(self.sample) in (bool, int, float)


def term(route: Route, node: Node, like: Any, size: float = math.inf) -> Term:
    kind = like.dtype.type if type(like) is np.ndarray else type(like)
    if kind not in _TYPES:
        route.refuse(f"it computes with a {kind.__name__}")
    sample = np.ones(like.shape, kind) if type(like) is np.ndarray else kind(1)
    return Term(node, sample, 1 if kind in (bool, np.bool_) else size)


def constant(route: Route, value: Any) -> Term:
    if isinstance(value, list | tuple) or np.ndim(value):
        route.refuse("it computes with a list or an array of its own")
    found = term(route, 0, value)
    if found.kind == "i" and abs(int(value)) >= _LARGEST_WHOLE:
        route.refuse("it uses a whole number too large for a float")
    return Term(route.graph.constant(float(value)), value, abs(float(value)))


def apply(route: Route, name: str, real: Callable[..., Any], operands: Sequence[Term]) -> Term:
    """`name` is that of NumPy's ufunc. `real` is the ufunc, or the operator that stands for it."""
    with np.errstate(all="ignore"):
        result = term(route, 0, real(*(it.sample for it in operands)))
    graph, nodes = route.graph, [it.node for it in operands]
    if name in ("divide", "floor_divide", "remainder") and not graph.value_of(nodes[1]):
        if result.is_python:
            route.errors.append((graph.is_zero(nodes[1]), ZeroDivisionError("division by zero")))
        elif result.kind == "i":
            route.refuse("it divides whole numbers by one that may be 0")
    if result.kind == "b":
        return result._replace(node=_logic(route, name, operands))
    if result.kind == "i":
        return result._replace(**_whole(route, name, operands))
    if (
        name == "divide"
        and all(it.kind == "i" for it in operands)
        and max(it.size for it in operands) >= _LARGEST_WHOLE
    ):
        route.refuse("it divides whole numbers that may be too large for a float")
    if name == "power":
        return result._replace(node=_power(route, real, operands, result))
    if (node := _exact(graph, name, nodes)) is None:
        if real is not getattr(np, name, None):
            route.refuse(f"it uses {name}")
        node = graph.add(f"numpy.{name}", *nodes)
    return result._replace(node=node)


def _exact(graph: Graph, name: str, nodes: Sequence[Node]) -> Node | None:
    """The operations that are rounded alike everywhere."""
    x = nodes[0]
    match name:
        case "divide" if (by := graph.value_of(nodes[1])) and abs(math.frexp(by)[0]) == 0.5 and math.isfinite(1 / by):
            return graph.add("multiply", x, graph.constant(1 / by))  # A power of two has an exact reciprocal.
        case "add" | "subtract" | "multiply" | "divide" | "floor_divide" | "remainder" | "copysign":
            return graph.add(name, *nodes)
        case "minimum" | "maximum" | "sqrt" | "floor":
            return graph.add(name, *nodes)
        case "absolute" | "fabs":
            return graph.add("abs", x)
        case "negative":
            return graph.add("multiply", x, graph.constant(-1))
        case "positive":
            return x
        case "square":
            return graph.add("multiply", x, x)
    return None


def _logic(route: Route, name: str, operands: Sequence[Term]) -> Node:
    graph, x, y = route.graph, operands[0].node, operands[-1].node
    truths = [it.node if it.kind == "b" else graph.is_nonzero(it.node) for it in operands]
    match name:
        case "less" | "greater":
            return graph.add("less", *((x, y) if name == "less" else (y, x)))
        case "less_equal" | "greater_equal":
            return graph.add("at_most", *((x, y) if name == "less_equal" else (y, x)))
        case "equal":
            return x if operands[0].kind == "b" and y == graph.one else graph.add("equal", x, y)
        case "not_equal":
            return graph.is_zero(graph.add("equal", x, y))
        case "bitwise_and" | "logical_and" | "multiply" | "minimum":
            return graph.add("multiply", *truths)
        case "bitwise_or" | "logical_or" | "add" | "maximum":
            return graph.add("maximum", *truths)
        case "bitwise_xor" | "logical_xor":
            return graph.is_zero(graph.add("equal", *truths))
        case "invert" | "logical_not":
            return graph.is_zero(x)
        case "absolute":
            return x
        case "isnan":
            return graph.is_nan(x)
        case "isfinite":
            return graph.is_finite(x)
        case "isinf":
            return graph.add("equal", graph.add("abs", x), graph.constant(math.inf))
    route.refuse(f"it uses {name}")


def _whole(route: Route, name: str, operands: Sequence[Term]) -> dict[str, Any]:
    graph, nodes, sizes = route.graph, [it.node for it in operands], [it.size for it in operands]
    node, exponent = _exact(graph, name, nodes), graph.value_of(nodes[-1])
    size = {"add": sum(sizes), "subtract": sum(sizes), "multiply": math.prod(sizes), "remainder": sizes[-1]}.get(
        name, max(sizes)
    )
    if name == "square":
        size *= size
    elif name == "sign":
        node = graph.add("subtract", graph.add("less", graph.zero, *nodes), graph.add("less", *nodes, graph.zero))
    elif name == "power" and exponent is not None and 0 <= exponent <= 16 and sizes[0] < _LARGEST_WHOLE:
        node, size = graph.one, sizes[0] ** exponent
        for _ in range(int(exponent)):
            node = graph.add("multiply", node, nodes[0])
    if name == "invert" and operands[0].kind == "b":
        route.refuse("for one agent, ~ makes -2 of true and -1 of false. Use not")
    if node is None:
        route.refuse(f"it uses {name} on whole numbers")
    if not (size < _LARGEST_WHOLE and max(sizes) < _LARGEST_WHOLE):
        route.refuse("its whole numbers may grow too large for a float")
    # Adding 0 turns -0 into 0, which is the only zero among whole numbers.
    return {"node": node if name in ("add", "subtract") else graph.add("add", node, graph.zero), "size": size}


def _power(route: Route, real: Callable[..., Any], operands: Sequence[Term], result: Term) -> Node:
    graph, (base, exponent) = route.graph, operands
    if result.is_python:
        node, fails, error = _call_and_failure(graph, "system.pow", [base.node, exponent.node])
        # A negative base makes a complex number, which does no harm until it is used. Here it is NaN.
        route.errors.append((graph.select(graph.is_nan(node), graph.zero, fails), error))
        route.errors_if_used.append((node, fails, error))
        return node
    known = graph.value_of(exponent.node)
    if not result.is_array or (known is None and not exponent.is_array):
        route.refuse("NumPy computes this power in a way of its own")
    # Each version of NumPy has its own short cuts. So see which one it takes.
    samples = np.concatenate([np.linspace(0.01, 40, 300), [-0.0, -2.5, -math.inf]])
    short_cuts: dict[float | None, tuple[Any, str, list[Node]]] = {
        2: (np.square, "multiply", [base.node] * 2),
        0.5: (np.sqrt, "sqrt", [base.node]),
        -1: (np.reciprocal, "divide", [graph.one, base.node]),
    }
    if known in short_cuts and not exponent.is_array and base.kind == "f":
        function, op, nodes = short_cuts[known]
        with np.errstate(all="ignore"):
            if np.array_equal(real(samples, exponent.sample), function(samples), equal_nan=True):
                return graph.add(op, *nodes)
    return graph.add("numpy.power", base.node, exponent.node, argument=not exponent.is_array)


def checked_call(route: Route, op: str, nodes: Sequence[Node]) -> Node:
    """A function that raises in Python where the C library returns NaN or infinity."""
    result, fails, error = _call_and_failure(route.graph, op, nodes)
    route.errors.append((fails, error))
    return result


def _call_and_failure(graph: Graph, op: str, nodes: Sequence[Node]) -> tuple[Node, Node, ArithmeticError]:
    """The result, whether it fails, and the error if it does."""
    first, last = nodes[0], nodes[-1]
    result = graph.add(op, *nodes)
    had_nan = graph.add("maximum", graph.is_nan(first), graph.is_nan(last))
    were_finite = graph.add("multiply", graph.is_finite(first), graph.is_finite(last))
    if_not_finite = graph.select(graph.is_nan(result), graph.is_zero(had_nan), were_finite)
    error = ArithmeticError(f"{op.rpartition('.')[2]} has no finite, real result")
    return result, graph.select(graph.is_finite(result), graph.zero, if_not_finite), error
