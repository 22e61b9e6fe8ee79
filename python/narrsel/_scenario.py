"""The scenario: every setting of the model, checked once and then immutable."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, TypeAlias

from narrsel._components import MOST_TYPES, Component, addressed, read_law, read_types, the_one_addressed
from narrsel._errors import InputError, shown, suggestion
from narrsel._options import OPTIONS
from narrsel._plugins.built_in import NARRATIVE_TYPES
from narrsel._plugins.definitions import Heuristic, Law
from narrsel._plugins.registry import Plugins, Registry
from narrsel._settings import Setting, settings_of
from narrsel._values import Choice, Real, Whole, name_key
from narrsel._weights import read_weights

# Settings as they were given: by a file, then by flags, then by a point of a sweep. Later ones win.
Layers: TypeAlias = Sequence[Mapping[str, object]]

_CHANCE = Real(0, 1)
_PRECISION = Real(0.5, 1, includes_ends=False)
_WEIGHTS = "type=weight,... (a type left out gets 0)"
_DELTA = "self-fulfilling.delta"


class Scenario:
    """The settings of the model, given as keywords. One left out, or None, takes its default.

    `plugins` lists the plugin files, modules, heuristics or laws whose names the settings use. A
    keyword such as `**{"wishful.side": "b"}` sets a parameter of a type or of the law.
    """

    q = Setting[float](0.7, _CHANCE, "Long-run probability of state A.")
    p = Setting[float](0.75, _PRECISION, "True precision: the chance that a signal matches the state.")
    rho1 = Setting[float](0.6, _PRECISION, "Precision under the mild narrative; at most rho2.")
    rho2 = Setting[float](0.9, _PRECISION, "Precision under the strong narrative.")
    mu0 = Setting[float](0.5, Real(0, 1, includes_ends=False), "Belief in A at birth.")
    tau = Setting[int](10, Whole(1, 10**18), "Periods between turnovers; above periods there is none.")
    n = Setting[int](500, Whole(1, 10**12), "Number of agents.")
    periods = Setting[int](700, Whole(1, 10**7), "Length of a run.")
    law = Setting[str]("independent", "name or name(key=value, ...)", "Law of motion of the state.")
    delta = Setting[float | None](0.5, _CHANCE, "Weight of the crowd, under the self-fulfilling law only.")
    types = Setting[tuple[str, ...]](
        ",".join(NARRATIVE_TYPES),
        f"1 to {MOST_TYPES} of name or name(key=value, ...)",
        "Heuristics that compete.",
    )
    initial_weights = Setting[dict[str, float] | None]("equal", _WEIGHTS, "Chances of the types at the start.")
    entrant_weights = Setting[dict[str, float] | None]("equal", _WEIGHTS, "Chances of the types among newcomers.")
    entrant_types = Setting[str](
        "random",
        Choice(("random", "even", "inherited")),
        "Newcomers draw a type, are split by the weights, or copy a survivor.",
    )
    mutation = Setting[float | None](0.01, _CHANCE, "Chance that an inherited type is drawn at random instead.")
    entrant_belief = Setting[str]("prior", Choice(("prior", "average")), "Newcomers believe mu0, or the anchor.")
    conventions = Setting[str](
        "paper", Choice(("paper", "netlogo")), "Follow the paper's text, or its authors' NetLogo program."
    )

    __slots__ = ("_idle", "_law", "_layers", "_registry", "_types", "_values")
    _layers: Layers
    _registry: Registry
    _values: dict[str, Any]
    _law: Component[Law]
    _types: list[Component[Heuristic]]
    _idle: dict[str, str]  # Why each given setting that has no effect has none.

    def __init__(self, /, *, plugins: Plugins = (), **settings: object) -> None:
        self._resolve([settings], Registry(plugins))
        refuse_idle(self._idle)

    @classmethod
    def _layered(cls, layers: Layers, registry: Registry, *, may_idle: bool = False) -> Self:
        scenario = cls.__new__(cls)
        scenario._resolve(layers, registry)
        if not may_idle:
            refuse_idle(scenario._idle_by_mistake)
        return scenario

    @classmethod
    def _from_resolved(cls, resolved: Mapping[str, Any], registry: Registry) -> Self:
        return cls._layered([without_defaults(resolved)], registry)

    def replace(self, /, *, plugins: Plugins = (), **changes: object) -> Self:
        """A new scenario with these settings changed. None puts a setting back to its default."""
        return self._layered([*self._effective_layers, changes], self._registry.extended(plugins))

    def to_dict(self) -> dict[str, Any]:
        """Every setting, resolved, as plain data. `Scenario(**that)` is the same scenario."""
        return {name: getattr(self, name) for name in SETTINGS} | {"types": list(self.types)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._values == other._values

    def __hash__(self) -> int:
        return hash(json.dumps(self._values))

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in without_defaults(self.to_dict()).items())})"

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle  # A heuristic may be a notebook's lambda.

        return _unpickle, (cloudpickle.dumps((self._layers, self._registry)),)

    @property
    def _idle_by_mistake(self) -> dict[str, str]:
        """Leaves out what had an effect until a later layer overrode it, such as a file's delta."""
        mistakes = dict(self._idle)
        for name in self._idle:
            depth = max(index for index, layer in enumerate(self._layers) if name in layer)
            with suppress(InputError):
                if name not in self._layered(self._layers[: depth + 1], self._registry, may_idle=True)._idle:
                    del mistakes[name]
        return mistakes

    @property
    def _effective_layers(self) -> Layers:
        return [{key: value for key, value in layer.items() if key not in self._idle} for layer in self._layers]

    @property
    def _registry_by_name(self) -> Registry:
        """One that also finds the heuristics and the law that were passed as objects."""
        return self._registry.extended(
            [it.definition for it in self._components if not self._registry.knows(it.definition.name)]
        )

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(component.label for component in self._types)

    @property
    def _components(self) -> list[Component[Any]]:
        return [self._law, *self._types]

    def _resolve(self, layers: Layers, registry: Registry) -> None:
        self._layers = [canonical_layer(layer) for layer in layers]
        self._registry, self._idle = registry, {}
        given = {key: value for layer in self._layers for key, value in layer.items()}
        given = {key: value for key, value in given.items() if value is not None}
        values = self._values = {name: setting.read(given.get(name)) for name, setting in SETTINGS.items()}

        self._law, self._types = read_law(values["law"], registry), read_types(values["types"], registry)
        self._set_parameters(given)
        is_self_fulfilling = self._law.definition.name == "self-fulfilling"
        values["delta"] = self._law.parameters["delta"] if is_self_fulfilling else None
        values["law"] = self._law.spelling(leave_out="delta" if is_self_fulfilling else "")
        values["types"] = tuple(component.spelling() for component in self._types)
        for name in ("initial_weights", "entrant_weights"):
            values[name] = read_weights(name, values[name], self._types)
        if values["entrant_types"] != "inherited":
            values["mutation"] = None
            if "mutation" in given:
                self._idle["mutation"] = "it applies only when entrant_types is inherited"
        if values["conventions"] == "netlogo":
            _check_netlogo(self, given)
            values.update(entrant_types="even", initial_weights=None, entrant_weights=None)
        _check_together(self)

    def _set_parameters(self, given: Mapping[str, object]) -> None:
        """Applies `name.key` settings. Between one and a value in brackets, the later layer wins."""
        depth = {key: index for index, layer in enumerate(self._layers) for key in layer}
        set_at = {
            (id(component), key): depth.get("law" if component is self._law else "types", -1)
            for component in self._components
            for key in component.given
        }
        for address in sorted((key for key in given if "." in key or key == "delta"), key=depth.__getitem__):
            owner, _, key = (_DELTA if address == "delta" else address).rpartition(".")
            if not addressed(owner, self._components):
                self._idle[address] = self._why_unused(owner)
                continue
            component = the_one_addressed(shown(address), owner, self._components)
            key, value = component.definition._read_parameter(key, given[address])
            earlier = set_at.get((id(component), key), -1)
            if earlier == depth[address] and component.given[key] != value:
                raise InputError(f"{component.label}.{key} is given twice: {component.given[key]} and {value}.")
            if earlier <= depth[address]:
                component.given[key], set_at[id(component), key] = value, depth[address]
        for component in self._components:
            component.require_parameters()

    def _why_unused(self, owner: str) -> str:
        if owner == "self-fulfilling":
            return f"it applies only under the self-fulfilling law, and the law is {self._law.label}"
        labels = [component.label for component in self._components]
        return f"{shown(owner)} is neither the law nor a type here. {suggestion(owner, labels)[:-1]}"


SETTINGS = settings_of(Scenario)
_BY_KEY = {name_key(name): name for name in SETTINGS}


def setting_name(name: object) -> str:
    """The canonical name of a setting, however it is cased. A `name.key` address is left as it is."""
    text = str(name).strip()
    if "." in text:
        return text
    if name_key(text) in map(name_key, OPTIONS):
        raise InputError(
            f"There is no setting {shown(text)}. It is an option, with one value for a whole run or sweep."
        )
    if name_key(text) not in _BY_KEY:
        raise InputError(
            f"There is no setting {shown(text)}. {suggestion('periods' if text == 'T' else text, SETTINGS)} "
            "A parameter of a type or law goes after its name, as in wishful.side."
        )
    return _BY_KEY[name_key(text)]


def canonical_layer(layer: Mapping[str, object]) -> dict[str, object]:
    canonical: dict[str, object] = {}
    for key, value in layer.items():
        name = setting_name(key)
        if name in canonical:
            raise InputError(f"The setting {shown(name)} is given twice.")
        # Copied, so that a later change to the caller's list or mapping cannot reach the scenario.
        if isinstance(value, Mapping | list | Iterator):
            value = dict(value) if isinstance(value, Mapping) else list(value)
        canonical[name] = value
    return canonical


def unusual_precision(scenario: Scenario) -> str | None:
    """The warning for a p that the paper does not cover."""
    if scenario.rho1 < scenario.p < scenario.rho2:
        return None
    return f"p={scenario.p} is not between rho1={scenario.rho1} and rho2={scenario.rho2}, as the paper assumes."


def refuse_idle(idle: Mapping[str, str]) -> None:
    for name, reason in idle.items():
        raise InputError(f"{shown(name)} has no effect: {reason}.")


def without_defaults(resolved: Mapping[str, Any]) -> dict[str, Any]:
    """The fewest settings that make a resolved scenario again."""
    defaults = {name: setting.default for name, setting in SETTINGS.items()}
    defaults["types"] = list(NARRATIVE_TYPES)
    if resolved.get("conventions") == "netlogo":
        defaults["entrant_types"] = "even"
    for name in ("initial_weights", "entrant_weights"):
        weights, types = resolved.get(name), resolved.get("types")
        if isinstance(weights, dict) and isinstance(types, list) and len(weights) == len(types) > 0:
            defaults[name] = {label: 1 / len(types) for label in weights}
    return {name: value for name, value in resolved.items() if value is not None and value != defaults.get(name)}


def _unpickle(packed: bytes) -> Scenario:
    import pickle

    layers, registry = pickle.loads(packed)
    return Scenario._layered(layers, registry, may_idle=True)


def _check_together(scenario: Scenario) -> None:
    if scenario.rho1 > scenario.rho2:
        raise InputError(f"rho1 is {scenario.rho1}, but must be at most rho2, which is {scenario.rho2}.")
    if scenario._law.definition.name == "auto-correlated":
        phi_b = scenario._law.parameters["phi_b"]
        assert isinstance(phi_b, float)
        least = (1 - phi_b) / (2 - phi_b)
        if scenario.q < least * (1 - 1e-12):
            raise InputError(
                f"q is {scenario.q}, but auto-correlated with phi_b={phi_b} needs at least {least:.6g}. "
                "Raise q, or phi_b as in auto-correlated(phi_b=0.9)."
            )
    plugins = [component.label for component in scenario._types if not component.definition._is_built_in]
    if plugins and any(component.definition.name == "rational-conformist" for component in scenario._types):
        raise InputError(
            f"types has rational-conformist and the plugin {shown(plugins[0])}, but a rational conformist "
            "can foresee built-in types only."
        )


def _check_netlogo(scenario: Scenario, given: Mapping[str, object]) -> None:
    refused = [name for name in ("initial_weights", "entrant_weights") if name in given]
    refused += [f"the type {shown(it.label)}" for it in scenario._types if it.definition.name not in NARRATIVE_TYPES]
    if "entrant_types" in given and scenario.entrant_types != "even":
        refused.append(f"entrant_types={scenario.entrant_types}")
    if scenario.n == 1:
        refused.append("n=1")
    if refused:
        raise InputError(
            f"conventions=netlogo does not take {refused[0]}. It needs the five narrative types or some "
            "of them, no weights, entrant_types=even and n of at least 2."
        )
