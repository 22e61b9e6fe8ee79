"""How do the shares depend on the number of agents, from ten to a trillion?"""

import narrsel


def study(runs: int = 200, periods: int = 700, figure: str = "population_size.svg") -> None:
    sizes = [10, 30, 100, 300, 1e3, 1e4, 1e5, 1e6, 1e9, 1e12]
    sweep = narrsel.sweep({"n": sizes}, periods=periods, runs=runs, seed=1, progress=True)
    sweep.plot(to=figure)
    print(sweep)

    # Every size sees the same states, so run-by-run differences show the effect of n alone.
    print("\nThe conformists' share, less their share at n = 1e12 (standard error)")
    for result in sweep[:-1]:
        difference = result.shares[:, 3] - sweep[-1].shares[:, 3]
        print(f"n = {result.scenario.n:<12}{difference.mean():+.5f} ({difference.std(ddof=1) / runs**0.5:.5f})")


if __name__ == "__main__":
    study()
