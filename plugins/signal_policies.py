"""Laws that leave the state alone and move the signals' precision, as an information designer could.

Source: made up for the study in docs/studies.md, on the question that Innocenti and Rozzi leave open.
"""

import numpy as np

import narrsel


def independent(world: narrsel.World) -> object:
    return world.q


def scheduled(world: narrsel.World, *, swing: float = 0.2, length: int = 10, offset: int = 0) -> object:
    """Signals are sharp for the first half of each cycle, and dull for the second.

    The precision is p + swing, then p - swing. With an even `length` it averages p.
    """
    is_sharp = (world.t - 1 - offset) % length < length / 2
    return world.p + swing if is_sharp else world.p - swing


def responsive(world: narrsel.World, *, swing: float = 0.2, when: str = "far", credit: int = 5) -> object:
    """Signals are sharp when the mean belief is `when` (far, near, above or below) of q, and dull otherwise.

    Far and near are judged against the running mean of the distance. The designer may be `credit` sharp
    periods ahead or behind, and no more, so the precision averages p.
    """
    memory, gap = world.memory, world.anchor - world.q
    memory["usual"] += (abs(gap) - memory["usual"]) / min(world.t, 50)
    wishes = {
        "far": abs(gap) > memory["usual"],
        "near": abs(gap) <= memory["usual"],
        "above": gap > 0,
        "below": gap <= 0,
    }
    is_sharp = (wishes[when] | (memory["spent"] <= -credit)) & (memory["spent"] < credit)
    memory["spent"] += np.where(is_sharp, 1, -1)
    return np.where(is_sharp, world.p + swing, world.p - swing)


@narrsel.hookimpl
def narrsel_laws() -> list[narrsel.Law]:
    return [
        narrsel.Law("scheduled", independent, precision=scheduled),
        narrsel.Law("responsive", independent, precision=responsive, memory={"spent": 0.0, "usual": 0.0}),
    ]
