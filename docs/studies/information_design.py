"""At the same average precision, which policy pulls the mean belief furthest from q, and which holds it closest?"""

import runpy
from pathlib import Path
from typing import Any

import numpy as np

import narrsel

POLICIES = Path(__file__).resolve().parents[2] / "plugins" / "signal_policies.py"
scheduled = runpy.run_path(str(POLICIES))["scheduled"]


def in_turns(world: Any, *, swing: float = 0.0, half: int = 5, offset: int = 0) -> Any:
    """Sharp for `half` periods and dull for as many. A cycle of odd length would raise the average precision."""
    return scheduled(world, swing=swing, length=2 * half, offset=offset)


PLUGINS: list[Any] = [POLICIES, narrsel.Law("turns", lambda world: world.q, precision=in_turns)]
# A negative swing reverses a policy.
RESPONSES = {"responsive.swing": (-0.2, 0.2), "responsive.credit": (1, 20)}
FAMILIES: dict[str, dict[str, tuple[float, float]]] = {
    "turns": {"turns.swing": (-0.2, 0.2), "turns.half": (1, 15), "turns.offset": (0, 9)},
    "responsive(when=far)": RESPONSES,
    "responsive(when=above)": RESPONSES,
}


def study(runs: int = 20, periods: int = 700, budget: int = 300, figure: str = "information_design.svg") -> None:
    common: dict[str, Any] = {"plugins": PLUGINS, "periods": periods, "runs": runs}
    chosen = {}
    for name, aim, best in (("closest", "minimize", min), ("furthest", "maximize", max)):
        goal: dict[str, Any] = {aim: "anchor_distance"}
        searches = []
        for law, ranges in FAMILIES.items():
            found = narrsel.optimize(ranges, law=law, budget=budget, seed=1, **goal, **common)
            searches.append(found)
            print(f"{name}: {law} at {found.best} gives {found.value}")
        spelling = best(searches, key=lambda it: it.value.mean)[0].scenario.law
        chosen[name] = f"{spelling[:-1]}, label={name})"

    # On yet another seed, because the best of three is flattered by the luck that made it best.
    laws = ["independent", *chosen.values()]
    fresh = narrsel.sweep({"law": laws}, plugins=PLUGINS, periods=periods, runs=10 * runs, seed=2, record_every=1)
    fresh.plot(to=figure)
    steady, *designed = fresh
    print(f"\nWith a steady precision, the anchor's distance is {steady.estimate('anchor_distance')}")
    for policy, result in zip(chosen.values(), designed, strict=True):
        seen_a, state = result.history["signal_share"][:, 1:], result.history["state"][:, 1:]
        print(f"\n{policy}, under which {np.where(state, seen_a, 1 - seen_a).mean():.4f} of signals were true")
        changes = np.column_stack([result.anchor_distance - steady.anchor_distance, result.shares - steady.shares])
        for what, change in zip(("anchor distance", *result.types), changes.T, strict=True):
            margin = 1.96 * change.std(ddof=1) / len(change) ** 0.5
            print(f"  {what:<18}{change.mean():+.4f} ({change.mean() - margin:+.4f} to {change.mean() + margin:+.4f})")


if __name__ == "__main__":
    study()
