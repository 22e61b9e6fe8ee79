"""A rule sees what another plugin writes during the run, as it does in Python."""

import pytest

import narrsel

# Where the law notes a regime down, how it writes it, and how the rule reads it.
CHANNELS = {
    "dictionary": ("held = {'odd': 0}", "held['odd'] = odd", "held['odd']"),
    "method": ("held = [0]", "held.append(odd)", "held[-1]"),
    "late": ("held = {'odd': 0}", "held.update({'odd': 1} if world.t == 17 else {})", "held['odd']"),
    "library": ("import heapq; held = [0]", "heapq.heapreplace(held, odd)", "held[0]"),
    "global": ("held = 0", "global held; held = odd", "held"),
    "by name": ("held = 0", "globals()['held'] = odd", "held"),
    "attribute": ("class Held: odd = 0\nheld = Held()", "held.odd = odd", "held.odd"),
    "part of an array": ("whole = np.zeros(2); part = whole[1:]", "np.add(odd, 0, whole)", "part[0]"),
    "closure": (
        "def pair(x=0):\n  def put(it): nonlocal x; x = it\n  return put, lambda: x\nput, get = pair()",
        "put(odd)",
        "get()",
    ),
}


def plugins(setup, write, read):
    scope = {"__name__": "__main__"}
    law = f"def law(world):\n  odd = world.t % 2\n  {write}\n  return 0.7"
    exec(f"import numpy as np\n{setup}\n{law}\ndef rule(view): return view.belief * 0 + {read} > 0.5", scope)
    return scope["law"], scope["rule"]


def shares(channel, compile):
    law, rule = plugins(*channel)
    types = ["standard", narrsel.Heuristic("reader", rule, compile=compile)]
    return narrsel.run(law=narrsel.Law("writer", law), types=types, periods=60, runs=3, seed=1, jobs=1).shares.tolist()


@pytest.mark.parametrize("channel", CHANNELS)
def test_a_rule_sees_what_a_law_writes(channel):
    setup, _, read = CHANNELS[channel]
    seen = shares(CHANNELS[channel], compile=True)
    assert seen == shares(CHANNELS[channel], compile=False)
    assert seen != shares((setup, "pass", read), compile=False)


def count_in_cohorts(write):
    """Only a compiled rule can be counted if it draws."""
    law, rule = plugins("held = {'chance': 0.3}", write, "(view.uniform < held['chance'])")
    types = ["standard", narrsel.Heuristic("reader", rule, random=True)]
    return narrsel.run(law=narrsel.Law("writer", law), types=types, engine="cohorts", periods=20, runs=1, seed=1)


def test_only_a_plugin_that_may_change_the_data_keeps_a_rule_from_compiling():
    plain = count_in_cohorts("pass").shares.tolist()
    for harmless in ("held['chance']", "print(end='')"):
        assert count_in_cohorts(harmless).shares.tolist() == plain
    with pytest.raises(narrsel.InputError, match="it reads held, which the plugin writer may change"):
        count_in_cohorts("held['chance'] = odd")


def test_each_job_reads_the_data_afresh():
    held = [0]
    scenario = narrsel.Scenario(types=["standard", narrsel.Heuristic("reader", lambda view: view.belief < held[0])])
    before = narrsel.run(scenario, runs=2, seed=1).shares.tolist()
    held[0] = 1
    assert narrsel.run(scenario, runs=2, seed=1).shares.tolist() != before
