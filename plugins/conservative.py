import narrsel


def conservative(view: narrsel.View, *, weight: float = 0.5) -> object:
    """Know the true precision, but give each signal only part of its weight.

    Raises the likelihood ratio to the power `weight`. Source: conservatism, after Edwards (1968).
    """
    ratio = (view.p / (1 - view.p)) ** weight
    return ratio / (1 + ratio)


@narrsel.hookimpl
def narrsel_heuristics() -> list[narrsel.Heuristic]:
    return [narrsel.Heuristic("conservative", precision=conservative)]
