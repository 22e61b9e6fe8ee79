import numpy as np

import narrsel


def base_rate_neglect(view: narrsel.View, *, recall: float = 0.6) -> object:
    """Weigh the signal fully, but the prior only in part.

    The new log-odds are `recall` times the old, plus Bayes' step. Source: Grether's (1980) model.
    """
    step = np.log(view.p / (1 - view.p)) * np.where(view.signal, 1, -1)
    return 0.5 + 0.5 * np.tanh((recall * view.log_odds + step) / 2)


@narrsel.hookimpl
def narrsel_heuristics() -> list[narrsel.Heuristic]:
    return [narrsel.Heuristic("base-rate-neglect", update=base_rate_neglect)]
