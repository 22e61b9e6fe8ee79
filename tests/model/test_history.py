import numpy as np
import pytest
from support import Z_LIMIT

import narrsel


@pytest.fixture(params=["agents", "cohorts"])
def result(request):
    return narrsel.run(n=300, mu0=0.4, periods=40, runs=50, seed=1, record_every=1, engine=request.param)


@pytest.mark.parametrize(
    ("periods", "every", "times"), [(25, 10, [0, 10, 20, 25]), (20, 10, [0, 10, 20]), (3, 99, [0, 3]), (1, 1, [0, 1])]
)
def test_the_first_and_last_period_are_always_recorded(periods, every, times):
    sparse, dense = (narrsel.run(periods=periods, runs=2, seed=1, record_every=it).history for it in (every, 1))
    assert list(sparse["t"]) == times
    for field in sparse.keys() - {"t"}:
        np.testing.assert_array_equal(sparse[field], dense[field][:, times])


def test_period_zero_is_birth(result):
    expected = {"anchor": 0.4, "target": np.nan, "state": -1, "signal_share": np.nan, "amplified": np.nan}
    expected |= {"belief_mean": 0.4, "belief_sd": 0, "error": 0.09, "leaning_a": 0}
    for field, value in expected.items():
        np.testing.assert_allclose(result.history[field][:, 0], value, atol=1e-13, err_msg=field)


def test_the_fields_account_for_each_other(result):
    history = result.history
    np.testing.assert_allclose(
        history["error"], (history["belief_mean"] - 0.7) ** 2 + history["belief_sd"] ** 2, atol=1e-13
    )
    # Between turnovers, the next anchor is the mean of the types' means.
    quiet = np.array([t for t in range(40) if t % 10])
    means = (history["share"] * history["belief_mean"]).sum(axis=2)
    np.testing.assert_allclose(history["anchor"][:, quiet + 1], means[:, quiet], rtol=1e-13)
    np.testing.assert_array_equal(history["share"][:, quiet], history["share"][:, quiet - 1])
    np.testing.assert_array_equal(history["share"][:, -1], result.shares)
    np.testing.assert_allclose(result.anchor_distance, abs(history["anchor"][:, 1:] - 0.7).mean(axis=1))
    np.testing.assert_allclose(result.anchor_variance, history["anchor"][:, 1:].var(axis=1))
    assert np.isnan(history["amplified"][:, :, 0]).all() and np.isfinite(history["amplified"][:, 1:, 1:]).all()


def test_belief_counts_are_taken_before_the_last_turnover(result):
    counts = result.belief_counts
    assert counts.shape == (50, 5, 50)
    np.testing.assert_allclose(counts.sum(axis=2), 300 * result.history["share"][:, -2])
    means = counts @ np.linspace(0.01, 0.99, 50) / counts.sum(axis=2)
    np.testing.assert_allclose(means, result.history["belief_mean"][:, -1], atol=0.0101)


@pytest.mark.parametrize("engine", ["agents", "cohorts"])
@pytest.mark.parametrize("p", [0.75, 0.71, 0.6000001])
def test_signals_are_independent_and_match_the_state_with_chance_p(p, engine):
    history = narrsel.run(p=p, n=777, periods=200, runs=100, seed=1, record_every=1, engine=engine).history
    matches = np.where(history["state"] == 1, history["signal_share"], 1 - history["signal_share"])[:, 1:]
    z = (matches - p) / np.sqrt(p * (1 - p) / 777)
    assert abs(z.mean()) < Z_LIMIT / np.sqrt(z.size)
    assert abs(z.var() - 1) < Z_LIMIT * np.sqrt(2 / z.size)
    assert abs((z[:, 1:] * z[:, :-1]).mean()) < Z_LIMIT / np.sqrt(z.size)


def test_figures_that_do_not_exist_are_nan():
    result = narrsel.run(initial_weights="standard=1", periods=5, runs=1, seed=1, record_every=1)
    assert np.isnan(result.turnover).all() and np.isnan(result.history["belief_mean"][:, :, 1:]).all()
    assert result.to_dict()["turnover"] == {"mean": None, "sd": None}
    assert result.summary()["share_sd"].isna().all()


def test_the_persistent_state_is_drawn_once_and_is_the_target():
    history = narrsel.run(law="persistent", n=5, periods=9, runs=2000, seed=1, record_every=1).history
    assert (history["state"][:, 1:] == history["state"][:, 1:2]).all()
    np.testing.assert_array_equal(history["target"][:, 1:], history["state"][:, 1:])
    assert abs(history["state"][:, 1].mean() - 0.7) < Z_LIMIT * np.sqrt(0.21 / 2000)


def test_missing_history_names_the_option():
    result = narrsel.run(periods=5, runs=1)
    assert not result.history and result.belief_counts is None
    with pytest.raises(narrsel.NarrselError, match="record_every"):
        result.history["anchor"]
