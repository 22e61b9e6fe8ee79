import numpy as np

import narrsel


def regime_switch(world: narrsel.World, *, switch: float = 0.02) -> object:
    """Booms and slumps follow each other at random.

    P(A) is q in a boom and 1 - q in a slump, and the regime changes with probability `switch` in
    each period. Source: the Markov switching model of Hamilton (1989).
    """
    boom = world.memory["boom"]
    boom[:] = np.where(world.uniform < switch, 1 - boom, boom)
    return np.where(boom, world.q, 1 - world.q)


@narrsel.hookimpl
def narrsel_laws() -> list[narrsel.Law]:
    # One function for both is called once a period, so the regime moves once.
    return [narrsel.Law("regime-switch", regime_switch, target=regime_switch, memory={"boom": 1.0}, random=True)]
