import json
import pickle

import numpy as np
import pytest
from support import EXAMPLES

import narrsel
from narrsel import Scenario

WISHFUL = EXAMPLES / "wishful.py"


@pytest.mark.parametrize(
    ("given", "resolved"),
    [
        ({"n": "1e6"}, {"n": 10**6}),
        ({"n": "1_000_000"}, {"n": 10**6}),
        ({"n": 1e6, "tau": np.int64(3), "q": np.float32(0.5)}, {"n": 10**6, "tau": 3, "q": 0.5}),
        ({"q": "0,7", "p": "80 %"}, {"q": 0.7, "p": 0.8}),
        ({"n": "1,000,000", "periods": "1 000", "tau": "1.000,00"}, {"n": 10**6, "periods": 1000, "tau": 1000}),
        ({"law": "Self_Fulfilling(delta=1)"}, {"law": "self-fulfilling", "delta": 1}),
        ({"law": "auto-correlated"}, {"law": "auto-correlated(phi_b=0.5)", "delta": None, "mutation": None}),
        ({"types": "Overconfident, STANDARD"}, {"types": ["over-confident", "standard"]}),
        (
            {"types": "standard,conformist", "entrant_weights": "conformist=3"},
            {"entrant_weights": {"standard": 0, "conformist": 1}},
        ),
        ({"conventions": "netlogo"}, {"entrant_types": "even", "initial_weights": None}),
    ],
)
def test_settings_are_read_as_people_write_them(given, resolved):
    assert Scenario(**given).to_dict().items() >= resolved.items()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"q": 70}, "q is 70, but must be a number from 0 to 1. For 70%, write 0.7"),
        ({"q": float("nan")}, "q is nan"),
        ({"q": True}, "q is True"),
        ({"p": 0.5}, "p is 0.5, but must be a number above 0.5"),
        ({"n": 2.5}, "n is 2.5, but must be a whole number from 1 to 1e12"),
        ({"n": "1,000"}, "may be decimal or mark thousands"),
        ({"n": "1e9999"}, "whole number"),
        ({"rho1": 0.95}, "rho1 is 0.95, but must be at most rho2"),
        ({"perods": 5}, "Did you mean 'periods'"),
        ({"q": 0.5, "Q": 0.6}, "given twice"),
        ({"types": "conformst"}, "Did you mean 'conformist'"),
        ({"types": "independent"}, "no known heuristic"),
        ({"types": ""}, "1 to 64"),
        ({"types": "standard,standard"}, "'standard' 2 times"),
        ({"types": "standard(__import__('os'))"}, "key=value"),
        ({"types": "mechanical-conformist(weight=1)"}, "weight is '1', but must be a number above 0 and below 1"),
        ({"law": "self-fulfilling(delt=1)"}, "Did you mean 'delta'"),
        ({"law": "self-fulfilling(delta=1)", "delta": 0.2}, "given twice"),
        ({"law": "auto-correlated", "q": 0.3}, "at least 0.333"),
        ({"delta": 0.5}, "'delta' has no effect"),
        ({"mutation": 0.1}, "'mutation' has no effect"),
        ({"wishful.side": "b"}, "has no effect"),
        ({"initial_weights": "standard=0"}, "above 0"),
        ({"initial_weights": "standard=-1,conformist=2"}, "at least 0|from 0"),
        ({"entrant_weights": "standrd=1"}, "Did you mean 'standard'"),
        ({"entrant_belief": "avg"}, "prior, average"),
        ({"conventions": "netlogo", "n": 1}, "n=1"),
        ({"conventions": "netlogo", "entrant_types": "random"}, "entrant_types=random"),
        ({"conventions": "netlogo", "initial_weights": "standard=1"}, "initial_weights"),
        ({"conventions": "netlogo", "types": "mechanical-conformist"}, "mechanical-conformist"),
        ({"types": "rational-conformist,wishful", "plugins": WISHFUL}, "built-in types only"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(narrsel.InputError, match=message):
        Scenario(**settings)


def test_one_heuristic_may_be_several_types():
    scenario = Scenario(
        plugins=WISHFUL,
        types='wishful, wishful(side=b), wishful(label="gloomy, very")',
        initial_weights='wishful(side=b)=3,"gloomy, very"=1',
        **{"gloomy, very.side": "b"},
    )
    assert scenario.initial_weights == {"wishful": 0, "wishful(side=b)": 0.75, "gloomy, very": 0.25}
    assert scenario.types[2] == 'wishful(side=b, label="gloomy, very")'
    assert Scenario(plugins=WISHFUL, **json.loads(json.dumps(scenario.to_dict()))) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_a_scenario_is_immutable_and_replace_starts_from_what_was_given():
    weights = {"standard": 1}
    scenario = Scenario(q=0.8, initial_weights=weights)
    weights["conformist"] = scenario.initial_weights["standard"] = 5
    with pytest.raises(AttributeError, match="replace"):
        scenario.q = 0.5
    changed = scenario.replace(types="conformist,standard")
    assert (changed.q, changed.initial_weights) == (0.8, {"conformist": 0, "standard": 1})
    assert scenario.replace(q=None, initial_weights=None) == Scenario()
    assert narrsel.run(scenario, n=5, runs=1).scenario == scenario.replace(n=5)
