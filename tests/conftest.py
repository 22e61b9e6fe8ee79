import signal

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support")
# A script's background job ignores Ctrl-C, and every process that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def leave_nothing_running():
    """Or a failed test's endless run would starve the tests after it."""
    from support import STARTED  # Not above, where its assertions would not be rewritten.

    earlier = len(STARTED)
    yield
    while len(STARTED) > earlier:
        with STARTED.pop() as process:
            process.kill()
