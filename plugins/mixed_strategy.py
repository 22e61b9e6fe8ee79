import narrsel


def mixed_strategy(view: narrsel.View, *, chance: float = 0.5) -> object:
    """Toss a coin between the narratives.

    Picks the strong narrative with probability `chance`, whatever the signal. Source: the mixed
    strategy of game theory, here as a baseline that any reasoned rule should beat.
    """
    return view.uniform < chance


@narrsel.hookimpl
def narrsel_heuristics() -> list[narrsel.Heuristic]:
    return [narrsel.Heuristic("mixed-strategy", choose=mixed_strategy, random=True)]
