"""A rule as a list of operations on numbers, in which no term is computed twice. `model/program.rs` runs it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn, TypeAlias

from narrsel._core import Program

Node: TypeAlias = int  # A position in the list.

_MOST_NODES = 4000
_MOST_TURNS = 64


class Refusal(BaseException):
    """Why a rule is not compiled. It is no Exception, so that library code lets it through."""


class Instruction(NamedTuple):
    op: str
    argument: float
    operands: tuple[Node, ...]


class Graph:
    """True and false are 1 and 0. Nothing is reordered or fused, so every result is rounded as Python rounds it."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self._known: dict[tuple[str, str, tuple[Node, ...]], Node] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    def add(self, op: str, *operands: Node, argument: float = 0) -> Node:
        key = (op, float(argument).hex(), operands)
        if key not in self._known:
            if len(self.instructions) == _MOST_NODES:
                raise Refusal(f"it takes more than {_MOST_NODES} operations")
            self._known[key] = len(self.instructions)
            self.instructions.append(Instruction(op, float(argument), operands))
        return self._known[key]

    def constant(self, value: float) -> Node:
        return self.add("constant", argument=value)

    def value_of(self, node: Node) -> float | None:
        op, argument, _ = self.instructions[node]
        return argument if op == "constant" else None

    def select(self, test: Node, yes: Node, no: Node) -> Node:
        if (known := self.value_of(test)) is not None:
            return yes if known else no
        if (yes, no) == (self.one, self.zero) and self.instructions[test].op in ("less", "at_most", "equal", "signal"):
            return test
        return yes if yes == no else self.add("select", test, yes, no)

    def is_zero(self, node: Node) -> Node:
        return self.add("equal", node, self.zero)

    def is_nonzero(self, node: Node) -> Node:
        return self.select(node, self.one, self.zero)

    def is_finite(self, node: Node) -> Node:
        return self.add("less", self.add("abs", node), self.constant(math.inf))

    def is_nan(self, node: Node) -> Node:
        return self.is_zero(self.add("equal", node, node))

    def needed_for(self, results: Iterable[Node]) -> list[Node]:
        needed = set(results)
        for node in reversed(range(len(self.instructions))):
            if node in needed:
                needed.update(self.instructions[node].operands)
        return sorted(needed)

    def compared_with_draw(self, results: Sequence[Node]) -> list[Node] | None:
        """What the uniform draw is compared with. None if it serves for anything else, or these depend on it."""
        draw, thresholds = self.add("uniform"), []
        for node in self.needed_for(results):
            op, _, operands = self.instructions[node]
            if draw in operands:
                other = operands[-1] if operands[0] == draw else operands[0]
                if op not in ("less", "at_most", "equal") or draw in self.needed_for([other]):
                    return None
                thresholds.append(other)
        return None if draw in results else list(dict.fromkeys(thresholds))

    def program(
        self, answer: Node, allowed: tuple[float, float] | None, memory: Sequence[Node], error: Node, has_network: bool
    ) -> Program:
        errors = [error] * (error != self.zero)
        position = {node: index for index, node in enumerate(self.needed_for([answer, *memory, *errors]))}
        listed = [
            (op, x, [position[it] for it in operands])
            for op, x, operands in map(self.instructions.__getitem__, position)
        ]
        columns = [position[it] for it in memory]
        return Program(listed, position[answer], allowed, columns, position[error] if errors else None, has_network)


class Route:
    """One way through a rule's branches. It takes the `planned` turns first, and then every branch that is true."""

    def __init__(self, graph: Graph, planned: Sequence[bool], is_for_one: bool) -> None:
        self.graph, self.planned, self.is_for_one = graph, planned, is_for_one
        self.turns: dict[Node, bool] = {}
        self.errors: list[tuple[Node, BaseException]] = []  # What Python would raise, where the node is true.
        self.errors_if_used: list[tuple[Node, Node, BaseException]] = []  # The same, if the first node is used.
        self.refusal: Refusal | None = None  # Kept, because NumPy swallows some exceptions.

    def decide(self, test: Node) -> bool:
        if (known := self.graph.value_of(test)) is not None:
            return bool(known)
        if (taken := len(self.turns)) > _MOST_TURNS:
            self.refuse("it loops for as long as a number says")
        return self.turns.setdefault(test, self.planned[taken] if taken < len(self.planned) else True)

    def refuse(self, reason: str, kind: type[Refusal] = Refusal) -> NoReturn:
        self.refusal = self.refusal or kind(reason)
        raise self.refusal
