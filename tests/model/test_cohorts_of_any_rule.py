"""Cohorts for rules with memory, draws and steps of their own, against the agent engine and a prototype's figures."""

import json
import resource
from pathlib import Path

import numpy as np
import pytest
from support import EXAMPLES, cli

import narrsel
from narrsel import Heuristic
from narrsel._model.scenario import resolved_of
from narrsel._simulation.task import Task

PLUGINS = [EXAMPLES / f"{it}.py" for it in ("streak_follower", "mixed_strategy", "base_rate_neglect", "switcher")]
pytestmark = pytest.mark.filterwarnings("ignore:.*loaded but not used")


def running_mean(view):
    view.memory["age"] += 1
    view.memory["mean"] += (view.anchor - view.memory["mean"]) / view.memory["age"]
    return view.signal == (view.memory["mean"] > view.belief)


def logit(view, *, scale=1.0):
    return view.uniform < scale / (1 + np.exp(view.log_odds if view.signal else -view.log_odds))


def menu(view, *, high=0.7):
    if view.uniform > high:
        return 0.95
    return 0.55 if view.uniform <= view.belief / 2 else 0.75


def lucky_streak(view):
    view.memory["wins"] = view.memory["wins"] + 1 if view.uniform < 0.6 else 0
    return view.memory["wins"] > 1


RULES = {
    "streak": ("streak-follower", {}),
    "running mean": (Heuristic("x", running_mean, memory={"age": 0, "mean": 0}), {}),
    "mixed": ("mixed-strategy(chance=0.3)", {}),
    "a coin after a": (Heuristic("x", lambda view: view.signal & (view.uniform > 0.3), random=True), {}),
    "a coin and a memory": (Heuristic("x", lucky_streak, random=True, memory={"wins": 0}), {}),
    "logit": (Heuristic("x", logit, random=True), {}),
    "menu": (Heuristic("x", precision=menu, random=True), {}),
    "menu in Python": (Heuristic("x", precision=lambda v: np.where(v.belief > 0.5, 0.55, 0.8), compile=False), {}),
    "continuous": (Heuristic("x", precision=lambda view: 0.55 + 0.4 * view.belief), {"resolution": 0.01}),
    "update": ("base-rate-neglect", {"resolution": 0.01}),
    "mechanical": ("mechanical-conformist", {"resolution": 0.01}),
    "rational": ("rational-conformist", {"resolution": 0.01}),
}


def distance(rule, counted_rule, rounding):
    """The largest difference between the engines in standard errors. They share the states, so runs are paired."""
    common = {"n": 2000, "periods": 40, "runs": 150, "seed": 5, "record_every": 39, "plugins": PLUGINS}
    agents = narrsel.run(types=["conformist", rule], engine="agents", **common)
    cohorts = narrsel.run(types=["conformist", counted_rule], engine="cohorts", **rounding, **common)
    figures = [
        np.column_stack(
            [
                it.shares[:, 1],
                it.turnover,
                *(it.history[name][:, 1, 1] for name in ("belief_mean", "belief_sd", "amplified")),
            ]
        )
        for it in (agents, cohorts)
    ]
    gaps = (figures[0] - figures[1])[:, ~np.isnan(figures[0][0])]  # Only some rules pick a narrative.
    return np.abs(gaps.mean(axis=0) / (gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps)))).max()


@pytest.mark.parametrize("name", RULES)
def test_cohorts_agree_with_agents(name):
    rule, rounding = RULES[name]
    assert distance(rule, rule, rounding) < 4


@pytest.mark.parametrize(("chance", "amplified"), [(0, 0), (-1, 0), (1, 1), (2, 1), (1e-4, 1e-4), (0.9, 0.9)])
def test_a_constant_chance_at_and_beyond_the_ends(chance, amplified):
    coin = Heuristic("x", lambda view: view.uniform < chance, random=True)
    result = narrsel.run(types=[coin], engine="cohorts", n=1e10, periods=30, runs=1, seed=1, record_every=1)
    error = np.sqrt(amplified * (1 - amplified) / 1e10)
    np.testing.assert_allclose(result.history["amplified"][0, 1:, 0], amplified, atol=4.5 * error, rtol=0)


def test_a_wrong_split_would_show():
    assert distance("mixed-strategy(chance=0.3)", "mixed-strategy(chance=0.32)", {}) > 6
    assert distance("streak-follower", "streak-follower(length=4)", {}) > 6
    assert distance("mechanical-conformist", "mechanical-conformist", {"resolution": 0.5}) > 6


@pytest.mark.parametrize(
    ("rule", "settings", "shares"),
    [
        ("streak-follower", {"n": 1e9, "engine": "cohorts"}, [0.26146, 0.22258, 0.14091, 0.25683, 0.11821]),
        ("mechanical-conformist", {"n": 1e10, "resolution": 0.1}, [0.11422, 0.09294, 0.09270, 0.62406, 0.07607]),
        ("mechanical-conformist", {"n": 1e10, "resolution": 0.01}, [0.11374, 0.09251, 0.09247, 0.62552, 0.07577]),
    ],
)
def test_the_figures_of_an_independent_prototype(rule, settings, shares):
    """It was written in NumPy, and its shares are good to about 1e-4."""
    law = narrsel.Law("fifths", lambda world: float(world.t % 5 != 0))
    types = ["standard", "over-confident", "under-confident", rule, "anti-conformist"]
    result = narrsel.run(q=0.8, periods=200, law=law, types=types, runs=1, seed=1, plugins=PLUGINS, **settings)
    np.testing.assert_allclose(result.shares[0], shares, atol=1.5e-4)


def test_rounding_leaves_a_half_alone():
    rule = Heuristic("x", update=lambda view: 0.5)
    result = narrsel.run(types=[rule], n=1e9, resolution=0.3, runs=1, periods=12, record_every=1)
    assert (result.history["belief_mean"] == 0.5).all()
    assert (result.history["belief_sd"] == 0).all()


def test_a_memory_with_ever_new_values_stops_and_names_the_way_out():
    def remember(view):
        view.memory["m"] = 0.7 * view.memory["m"] + view.signal
        return view.signal

    with pytest.raises(narrsel.RunError, match=r"'fading' take too many.*np.round.*--engine agents"):
        narrsel.run(types=[Heuristic("fading", remember, memory={"m": 0})], n=1e12, engine="cohorts", runs=1)


@pytest.mark.parametrize("thresholds", [0, 30])
def test_a_rule_that_would_outgrow_the_memory_is_named(thresholds):
    def remember(view):
        drawn = sum(1.0 * (view.uniform < (it + 1) / 31) for it in range(thresholds))
        view.memory["m"] = 0.3711 * view.memory["m"] + view.signal + drawn
        return view.signal

    scenario = narrsel.Scenario(n=1e9, types=[Heuristic("menu", remember, memory={"m": 0}, random=True)])
    with pytest.raises(narrsel.RunError, match="'menu' take too many"):
        Task(resolved_of(scenario).model, "cohorts", 1, range(1), None).simulate(1, lambda _: None, memory=20_000_000)


MENU = """
import narrsel
def menu(view):
    view.memory["m"] = 0.3711 * view.memory["m"] + sum(1.0 * (view.uniform < it / 50) for it in range(1, 50))
    return view.signal
@narrsel.hookimpl
def narrsel_heuristics(): return [narrsel.Heuristic("menu", menu, memory={"m": 0}, random=True)]
"""


def test_a_split_that_cannot_fit_is_refused_before_it_is_made():
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))

    Path("menu.py").write_text(MENU)
    flags = ["--plugin=menu.py", "--types=menu", "--n=1e9", "--engine=cohorts", "--runs=1", "--jobs=1", "--seed=1"]
    assert "'menu' take too many" in cli("run", *flags, status=1, preexec_fn=cap).stderr


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"types": "base-rate-neglect", "engine": "cohorts"}, "--resolution 0.01"),
        ({"types": "base-rate-neglect", "engine": "agents", "resolution": 0.1}, "engine cannot be agents"),
        ({"types": "base-rate-neglect", "network": "ring", "resolution": 0.1}, "network"),
        ({"resolution": 0.1}, "has no effect"),
        ({"resolution": 0.1, "conventions": "netlogo"}, "does not take resolution"),
        (
            {"types": [Heuristic("x", precision=lambda v: 0.5 + v.uniform / 4, random=True)], "engine": "cohorts"},
            "compare",
        ),
        ({"types": "streak-follower", "n": 1e12}, "--engine cohorts"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(narrsel.InputError, match=words):
        narrsel.run(plugins=PLUGINS, **settings)


def test_auto_keeps_agents_and_names_the_flag(capsys):
    result = narrsel.run(types="streak-follower", plugins=PLUGINS, n=1e7, periods=1, runs=1)
    assert result.engine == "agents"
    assert capsys.readouterr().err.count("Add --engine cohorts.") == 1
    narrsel.run(types="mechanical-conformist", n=1e7, resolution=0.01, periods=1, runs=1)
    assert capsys.readouterr().err == ""


def test_an_approximate_result_says_so_everywhere(tmp_path):
    settings = {"types": "standard,mechanical-conformist", "runs": 3, "periods": 20}
    sweep = narrsel.sweep({"resolution": [0.1, 0.01]}, out=tmp_path / "a", **settings)
    loaded = narrsel.load(tmp_path / "a")
    for found in (sweep, loaded, loaded[1]):
        assert "Approximate" in repr(found)
        assert "Approximate" in found.plot().to_json()
    assert loaded[1].to_dict()["approximate"]
    assert json.loads((tmp_path / "a/manifest.json").read_text())["approximate"]
    assert "Approximate" not in repr(narrsel.run(**settings))
    for resolution in (0.1, None):
        standings = narrsel.tournament(resolution=resolution, **settings).to_dict()
        assert standings["approximate"] == bool(resolution)


@pytest.mark.parametrize(("selection", "notes"), [("worst", 1), ("linear(score=log)", 0)])
def test_rounding_under_a_selection_that_ranks_gets_a_note(selection, notes, capsys):
    narrsel.run(types="standard,mechanical-conformist", selection=selection, resolution=0.1, runs=1, periods=10)
    assert capsys.readouterr().err.count("Rounding splits exact ties") == notes
