"""Compiling a rule, and trying it before a job, leave ordinary Python its meaning."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest

import narrsel


def numbers(rule, role="choose", *, compile=True, **settings):
    types = ["conformist", narrsel.Heuristic("rule", **{role: rule}, compile=compile)]
    result = narrsel.run(types=types, **{"n": 60, "periods": 60, "runs": 2, "seed": 1, "jobs": 1} | settings)
    return result.anchor_variance.tolist()


def switching():
    crisis = [False]

    def rule(view):
        if view.t == 20:
            crisis[0] = True
        elif view.t == 40:
            crisis[0] = False
        return view.signal == crisis[0]

    return rule


@dataclasses.dataclass(frozen=True)
class Regime:
    name: str

    def __str__(self):
        return self.name

    def above(self, view, cut):
        return view.belief > cut

    confident = functools.partialmethod(above, cut=0.61)


BOOM, SLUMP = Regime("boom"), Regime("slump")
CUTS = {BOOM: 0.61, SLUMP: 0.41}


def with_an_iterator(view):
    weights = iter([0.2, 0.3, 0.9])
    first_two = sum(itertools.islice(weights, 2))
    return view.signal and view.belief > first_two * next(weights, 0.1)


def counting_truths_at_first(view):
    if view.t < 30:
        return (view.belief > 0.51) + (view.anchor > 0.51) == 1
    return view.signal and view.belief > 0.51


def prospect(view):
    gain, loss = (view.belief - view.anchor) ** 0.88, -2.25 * (view.anchor - view.belief) ** 0.88
    return (gain if view.belief >= view.anchor else loss) > -0.1


RULES = {
    "a complex number that is not used": prospect,
    "a flag that is set and cleared": switching(),
    "objects as keys": lambda view: view.belief > CUTS[BOOM if view.t < 20 else SLUMP],
    "an object as text": lambda view: view.signal and f"{BOOM}" == "boom",
    "a partial method": lambda view: BOOM.confident(view),
    "part of an iterator": with_an_iterator,
    "arrays rejected late": counting_truths_at_first,
}


@pytest.mark.parametrize("name", RULES)
def test_the_result_is_that_in_python(name):
    law = narrsel.Law("called", lambda world: world.q)
    assert numbers(RULES[name], law=law) == numbers(RULES[name], law=law, compile=False)


@pytest.mark.parametrize("weights", [{0.55, 0.6, 0.7, 0.8, 0.9, 0.65}, {it / 20 for it in range(11, 16)}])
def test_a_set_is_read_in_its_own_order(weights):
    def discounted(view):
        return functools.reduce(lambda mean, it: (mean + it) / 2, weights)

    assert numbers(discounted, "precision") == numbers(discounted, "precision", compile=False)


def test_a_power_of_a_negative_number_compiles_and_stops_the_run_if_it_is_used():
    assert next(it["compiled"] for it in narrsel.components(narrsel.Heuristic("own", prospect)) if it["name"] == "own")
    for rule in (
        lambda view: view.signal and (view.belief - 1) ** 0.5 > 0,
        lambda view: (view.belief - 1) ** 0.5 > 0 or 0,
    ):
        with pytest.raises(narrsel.PluginError, match="no finite, real result"):
            numbers(rule)


def test_trial_calls_do_not_reach_a_users_array():
    counts = np.zeros(2)

    def law(world):
        np.add.at(counts, world.previous.astype(int), 1)
        return world.q

    narrsel.run(law=narrsel.Law("counting", law), periods=50, runs=1, seed=1)
    assert counts.sum() == 50


def test_a_lone_agent_has_the_meaning_for_one():
    calls = []

    def plain(view):
        if view.t <= 3 or view.belief > 0.99:
            return False
        return view.signal + (view.belief > 0.51) + (view.anchor > 0.55) >= 2

    def logged(view):
        calls.append(view.t)
        return plain(view)

    for seed in range(5):
        settings = {"n": 6, "periods": 200, "runs": 1, "seed": seed}
        assert numbers(logged, **settings) == numbers(plain, **settings)
