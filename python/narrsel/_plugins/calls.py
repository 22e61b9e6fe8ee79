"""The Python side of the core's two callbacks. `host.rs` is the other."""

import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from narrsel import _core
from narrsel._errors import PluginError, printable, shown
from narrsel._plugins.answers import WrongAnswer, heuristic_answer, law_answer, memory_columns, raised
from narrsel._plugins.views import Floats, View, World

if TYPE_CHECKING:
    from narrsel._components import Component
    from narrsel._scenario import Scenario


class Callbacks:
    def __init__(self, scenario: "Scenario", seed: int) -> None:
        self.scenario, self.seed = scenario, seed
        self.q, self.p, self.labels = scenario.q, scenario.p, scenario._labels
        self.law_calls = _calls(scenario._law)
        self.law_declared = scenario._law.definition.memory
        self.heuristic_calls = [_calls(component)[0] for component in scenario._types]
        self.law_memory: list[Floats] = []
        self.shares = np.empty(0)

    def heuristic(
        self, t: int, kind: int, crowd: _core.Crowd, memory: list[Floats], uniform: Floats | None
    ) -> tuple[str, NDArray[Any], list[Floats]]:
        component, (role, function, arguments) = self.scenario._types[kind], self.heuristic_calls[kind]
        declared = component.definition.memory
        view = View(
            crowd,
            t,
            self.scenario.rho1,
            self.scenario.rho2,
            dict(zip(declared, memory, strict=True)),
            uniform,
        )
        try:
            answer = heuristic_answer(role, function(view, **arguments), len(crowd))
            memory = memory_columns(view.memory, declared, len(crowd))
        except (Exception, SystemExit) as error:
            raise self._failure(component, role, t, error) from (None if isinstance(error, WrongAnswer) else error)
        return role, answer.view(np.uint8) if role == "choose" else answer, memory

    def law(
        self, t: int, previous: NDArray[np.bool_], uniform: Floats | None, lookout: _core.Lookout
    ) -> tuple[object, object, object]:
        """P(A), the target and the precision."""

        def look() -> tuple[Floats, Floats]:
            anchor, shares = lookout.look()
            self.shares = self.shares if shares is None else shares
            return anchor, self.shares

        runs, declared = len(previous), self.law_declared
        if t == 1:
            self.law_memory = [np.full(runs, value) for value in declared.values()]
        # Copies, so that an array which the law keeps is not written over later.
        memory = {key: it.copy() for key, it in zip(declared, self.law_memory, strict=True)} if declared else {}
        world = World(t, self.q, self.p, previous, self.labels, look, memory, uniform)
        answers: dict[str, object] = {}
        try:
            last_function = None
            for role, function, arguments in self.law_calls:
                # One function that gives both the probability and the target is called once.
                if function is not last_function:
                    answer, last_function = function(world, **arguments), function
                answers[role] = law_answer(role, answer, runs)
            if declared or world.memory:
                self.law_memory = memory_columns(world.memory, declared, runs)
        except (Exception, SystemExit) as error:
            cause = None if isinstance(error, WrongAnswer) else error
            raise self._failure(self.scenario._law, role, t, error) from cause
        # A world that the law has kept must be complete now, because later it will be too late.
        reference = weakref.ref(world)
        del world
        if kept := reference():
            kept._population()
        return answers["probability"], answers.get("target"), answers.get("precision")

    def _failure(self, component: "Component[Any]", role: str, t: int, error: BaseException) -> PluginError:
        problem = str(error) if isinstance(error, WrongAnswer) else raised(error)
        name = shown(component.definition.name)
        where = f"The plugin {name} ({component.origin}) failed in period {t} with seed {self.seed}"
        return PluginError(printable(f"{where}: {role} {problem.rstrip('.')}."))


def _calls(component: "Component[Any]") -> list[tuple[str, Any, dict[str, Any]]]:
    definition, parameters = component.definition, component.parameters
    return [
        (role, function, definition._arguments(role, parameters)) for role, function in definition._functions.items()
    ]
