"""Finds heuristics and laws by name: built in, installed, or given for one scenario."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Self, TypeAlias, TypeVar

import pluggy

from narrsel._errors import InputError, NarrselError, PluginError, printable, shown, shown_path, suggestion, warn
from narrsel._plugins import built_in, hooks
from narrsel._plugins.definitions import Definition, Heuristic, Law
from narrsel._plugins.sources import PluginFile, described, entry_points, sha256, source_of
from narrsel._values import name_key

Plugin: TypeAlias = "str | os.PathLike[str] | ModuleType | Definition | Absent"
Plugins: TypeAlias = "Plugin | Iterable[Plugin]"

D = TypeVar("D", bound=Definition)


@dataclass(frozen=True)
class Origin:
    kind: str  # built-in, package, file or object
    name: str = ""
    file: PluginFile | None = None
    stored_hash: str | None = None  # Of a plugin that stored results name, but nobody supplied.

    def __str__(self) -> str:
        return {"built-in": "built-in", "object": "a Python object"}.get(self.kind, f"{self.kind} {self.name}")

    def source_hash(self, definition: Definition) -> str:
        if self.stored_hash is not None:
            return self.stored_hash
        return sha256(self.file.source if self.file else source_of(definition, whole_modules=self.kind == "package"))


Entry: TypeAlias = tuple[Definition, Origin]


class Registry:
    def __init__(self, plugins: Plugins = ()) -> None:
        self._plugins = _as_list(plugins)
        self.given = [entry for plugin in self._plugins for entry in entries_of(plugin)]
        # Stored results mean the plugin that made them, whatever is installed under that name now.
        absent = {name_key(plugin.name) for plugin in self._plugins if isinstance(plugin, Absent)}
        self._entries = [entry for entry in _always_there() if entry[0]._key not in absent]
        for entry in self.given:
            if not any(_is_same(entry, known) for known in self._entries):
                self._entries.append(entry)
                self._only_owner(entry[0].name)

    def __reduce__(self) -> tuple[object, ...]:
        return Registry, (self._plugins,)

    @classmethod
    def of_absent(cls, plugins: Iterable["Absent"]) -> Self:
        """For stored results. An installed plugin is used only if its source is the very same."""
        installed = {it.name: (it, origin) for it, origin in _always_there()}

        def is_installed(plugin: Absent) -> bool:
            definition, origin = installed.get(plugin.name, (None, None))
            return bool(definition and origin and origin.source_hash(definition) == plugin.origin.stored_hash)

        return cls([plugin for plugin in plugins if not is_installed(plugin)])

    def extended(self, plugins: "Plugins | Registry") -> Self:
        more = plugins._plugins if isinstance(plugins, Registry) else _as_list(plugins)
        if not more:
            return self
        supplied = {name_key(definition.name) for plugin in more for definition, _ in entries_of(plugin)}
        kept = [it for it in self._plugins if not (isinstance(it, Absent) and name_key(it.name) in supplied)]
        return type(self)([*kept, *more])  # type: ignore[list-item]

    def entries(self) -> list[Entry]:
        return [self._only_owner(definition.name) for definition, _ in self._entries]

    def knows(self, name: str) -> bool:
        return bool(self._owners(name))

    def find(self, setting: str, name: str, role: type[D]) -> tuple[D, Origin]:
        if self.knows(name):
            definition, origin = self._only_owner(name)
            if isinstance(definition, role):
                return definition, origin
        known = [definition.name for definition, _ in self._entries if isinstance(definition, role)]
        raise InputError(
            f"{setting} names {shown(name)}, which is no known {role.__name__.lower()}. "
            f"{suggestion(name, known)} A plugin file needs --plugin FILE."
        )

    def origin_of(self, definition: Definition) -> Origin:
        """For a definition that is passed as an object. Its name must still be its own."""
        for known, origin in self._owners(definition.name):
            if known is definition or (known._functions == definition._functions and origin.kind != "built-in"):
                return origin
            raise _clash(definition.name, origin, Origin("object"))
        return Origin("object")

    def _owners(self, name: str) -> list[Entry]:
        key = name_key(name)
        return [entry for entry in self._entries if entry[0]._key == key]

    def _only_owner(self, name: str) -> Entry:
        first, *others = self._owners(name)
        if others:
            raise _clash(name, first[1], others[0][1])
        return first


@dataclass(frozen=True)
class Absent:
    """Stands in for a plugin that stored results name, so that they open without its code."""

    name: str
    is_law: bool
    origin: Origin


def _clash(name: str, first: Origin, second: Origin) -> InputError:
    owners = " and ".join(
        "narrsel (built-in)" if it.kind == "built-in" else printable(str(it)) for it in (first, second)
    )
    return InputError(f"The name {shown(name)} is claimed by both {owners}. Rename one.")


def _is_same(entry: Entry, other: Entry) -> bool:
    """The same plugin may well be given twice."""
    return entry[0].name == other[0].name and entry[0]._functions == other[0]._functions


def _as_list(plugins: object) -> list[object]:
    items = list(plugins) if isinstance(plugins, Iterable) and not isinstance(plugins, str | bytes) else [plugins]
    return [PluginFile.read(it) if isinstance(it, str | os.PathLike) else it for it in items if it is not None]


def entries_of(plugin: object) -> list[Entry]:
    if isinstance(plugin, Definition):
        return [(plugin, Origin("object"))]
    if isinstance(plugin, Absent):
        from narrsel._plugins.absent import absent_definition

        return [(absent_definition(plugin), plugin.origin)]
    if isinstance(plugin, PluginFile):
        entries = _through_hooks(plugin.module(), Origin("file", plugin.path, plugin))
    else:
        entries = _through_hooks(plugin, Origin("object"))
    if not entries:
        name = shown_path(plugin.path) if isinstance(plugin, PluginFile) else shown(plugin)
        raise InputError(
            f"The plugin {name} adds nothing. It needs a function narrsel_heuristics or narrsel_laws under "
            "@narrsel.hookimpl."
        )
    return entries


def _through_hooks(plugin: object, origin: Origin) -> list[Entry]:
    manager = pluggy.PluginManager("narrsel")
    manager.add_hookspecs(hooks)
    owner = shown_path(origin.name) if origin.name else shown(plugin)
    try:
        manager.register(plugin, "plugin")
        manager.check_pending()
        returned = {Heuristic: manager.hook.narrsel_heuristics(), Law: manager.hook.narrsel_laws()}
        found = [(role, item) for role, results in returned.items() for item in _items(results)]
    except pluggy.PluginValidationError as error:
        fault = str(error).splitlines()[0].split(" in plugin")[0]
        hint = "The hooks are narrsel_heuristics() and narrsel_laws(), without arguments."
        raise InputError(f"The plugin {owner} has a wrong hook: {fault}. {hint}") from None
    except NarrselError as error:
        raise InputError(f"In the plugin {owner}: {error}") from None
    except Exception as error:
        raise PluginError(f"The plugin {owner} failed to load: {described(error)}") from error
    for role, item in found:
        if not isinstance(item, role):
            raise InputError(f"The plugin {owner} returned {shown(item)} where a narrsel.{role.__name__} belongs.")
    return [(item, origin) for _, item in found]  # type: ignore[misc]


def _items(results: list[object]) -> Iterator[object]:
    for result in results:
        yield from result if isinstance(result, Iterable) and not isinstance(result, str) else [result]


@cache
def _always_there() -> tuple[Entry, ...]:
    """The built-in components, and those of installed packages. A broken package is passed over."""
    entries = _through_hooks(built_in, Origin("built-in"))
    for point in entry_points():
        package = point.dist.name if point.dist else point.name
        try:
            entries += _through_hooks(point.load(), Origin("package", package))
        except (Exception, SystemExit) as error:
            warn(f"The installed plugin {package} failed to load and is left out: {described(error)}")
    return tuple(entries)
