import numpy as np

import narrsel


def cycle(world: narrsel.World, *, length: int = 50, swing: float = 0.2) -> object:
    """The chance of a good period follows a business cycle.

    P(A) is q plus a sine wave, and errors are measured against it. Source: the plainest
    deterministic cycle, made up for this example.
    """
    return np.clip(world.q + swing * np.sin(2 * np.pi * world.t / length), 0, 1)


@narrsel.hookimpl
def narrsel_laws() -> list[narrsel.Law]:
    return [narrsel.Law("cycle", probability=cycle, target=cycle)]
