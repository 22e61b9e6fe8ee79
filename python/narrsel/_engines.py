"""Which engine runs a scenario, and what it will cost. Both follow from the scenario alone."""

import math

from narrsel._errors import InputError, shown
from narrsel._plugins.built_in import NARRATIVE_TYPES
from narrsel._scenario import Scenario

# One cohort takes about as long to advance as this many agents. This decides `auto`'s engine, and so seeded results:
# do not refit it, or `expected_cohorts`, when an engine gets faster.
_AGENTS_PER_COHORT = 90


def choose_engine(scenario: Scenario, wanted: str) -> str:
    obstacle = cohort_obstacle(scenario)
    if wanted == "cohorts" and obstacle:
        raise InputError(f"engine cannot be cohorts, because {obstacle}. Use agents or auto.")
    if wanted != "auto":
        return wanted
    return "agents" if obstacle or scenario.n <= _AGENTS_PER_COHORT * expected_cohorts(scenario) else "cohorts"


def cohort_obstacle(scenario: Scenario) -> str | None:
    """Why agents cannot be counted in cohorts, if they cannot."""
    if scenario.conventions == "netlogo":
        return "under conventions=netlogo agents update one after another"
    for component in scenario._types:
        heuristic, label = component.definition, shown(component.label)
        if heuristic.memory:
            return f"{label} has memory, so its agents are not interchangeable"
        if heuristic.random:
            return f"{label} draws a random number for each agent"
        if not heuristic.choose and heuristic.name not in NARRATIVE_TYPES:
            return f"{label} does not choose between the two narratives, so its beliefs seldom coincide"
    return None


def expected_cohorts(scenario: Scenario) -> int:
    """A rough count of the cohorts in an average period. The numbers are fitted to measured times."""
    law = scenario._law.definition
    standard = sum(component.definition.name == "standard" for component in scenario._types)
    if standard and law.precision:
        # Every new precision is a new step, so standard agents' beliefs may never coincide.
        return min(scenario.n, 10**7)
    # Near certainty few agents leave, and long lives spread over many beliefs.
    certainty = 0.5 if law.name == "persistent" else abs(scenario.q - 0.5)
    long_lives = max(1.0, min(scenario.periods, 30 * scenario.tau) / 700) ** 0.75
    count = (70 + 95 * (len(scenario._types) - standard)) * math.exp(3.8 * certainty) * long_lives
    count *= 2 if scenario.entrant_belief == "average" else 1
    return min(scenario.n, math.ceil(count * (math.log10(max(scenario.n, 1000)) / 5) ** 2.7))


def step_cost(scenario: Scenario, engine: str) -> float:
    """Roughly what one period of one run costs, in the time of a vectorised agent-step."""
    if engine == "cohorts":
        return 500 + _AGENTS_PER_COHORT * expected_cohorts(scenario)
    is_vectorised = scenario.conventions == "paper" and all(
        component.definition.name in NARRATIVE_TYPES for component in scenario._types
    )
    return 200 + scenario.n * (1 if is_vectorised else 30)


def bytes_per_run(scenario: Scenario, engine: str) -> int:
    """The working memory of one run. Cohorts start from this, and are checked as they grow."""
    fixed = 2500 * (1 + len(scenario._types))
    if engine == "cohorts":
        return fixed + 600 * min(scenario.n, 1000 * len(scenario._types))
    if scenario.conventions == "netlogo":
        return fixed + 100 * scenario.n
    columns = max(len(component.definition.memory) for component in scenario._types)
    return fixed + (12 + 9 * columns) * scenario.n
