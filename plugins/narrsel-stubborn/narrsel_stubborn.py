import narrsel


def stubborn(view: narrsel.View, *, conviction: float = 0.8) -> object:
    """Listen until convinced, then treat all news as noise.

    Picks the strong narrative while the belief in either state is below `conviction`. Source: seizing
    and freezing, after Kruglanski and Webster (1996).
    """
    return abs(view.belief - 0.5) < conviction - 0.5


@narrsel.hookimpl
def narrsel_heuristics() -> list[narrsel.Heuristic]:
    return [narrsel.Heuristic("stubborn", choose=stubborn)]
