import narrsel


def wishful(view: narrsel.View, *, side: str = "a") -> object:
    """Take welcome news seriously and dismiss the rest.

    Picks the strong narrative after the signal `side`, and the mild one after the other. Source: the
    good news-bad news effect of Eil and Rao (2011).
    """
    if side not in ("a", "b"):
        raise ValueError(f"side must be a or b, not {side}")
    return view.signal == (side == "a")


@narrsel.hookimpl
def narrsel_heuristics() -> list[narrsel.Heuristic]:
    return [narrsel.Heuristic("wishful", choose=wishful)]
