import numpy as np

import narrsel


def streak_follower(view: narrsel.View, *, length: int = 3) -> object:
    """See fundamentals in a run of like signals, and noise in anything else.

    Picks the strong narrative once `length` signals in a row agree. Source: a simple form of the
    trend regime of Barberis, Shleifer and Vishny (1998).
    """
    streak = view.memory["streak"]  # Positive for a run of a, negative for a run of b.
    streak[:] = np.where(view.signal, np.maximum(streak, 0) + 1, np.minimum(streak, 0) - 1)
    return abs(streak) >= length


@narrsel.hookimpl
def narrsel_heuristics() -> list[narrsel.Heuristic]:
    return [narrsel.Heuristic("streak-follower", choose=streak_follower, memory={"streak": 0.0})]
