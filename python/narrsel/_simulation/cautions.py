"""What the check of a job's plugins found. It is apart from the check, which a job without plugins never loads."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from narrsel._plugins.compiler import Compilation


class Compilations(dict[str, dict[str, "Compilation"]]):
    """What this process has compiled for one job. It is pickled empty, since another CPU may round differently."""

    def __reduce__(self) -> tuple[object, ...]:
        return dict, ()


class Cautions(NamedTuple):
    """What a job must bear in mind while it calls its plugins, which are known by their keys."""

    mixing: frozenset[str] = frozenset()  # Right only as long as one call holds a whole type of one run.
    watched: frozenset[str] = frozenset()  # They could not be tried beforehand.
    reading_population: frozenset[str] = frozenset()  # Their code mentions a field that needs a copy of it.
    compiled: frozenset[str] = frozenset()  # Only for planning the work, since each task decides for itself.
    # A sentence for each heuristic or selection that is not compiled, and whether it may go agent by agent.
    slow: tuple[tuple[str, bool], ...] = ()
    compilations: Compilations = Compilations()  # A task adds only to a copy.
