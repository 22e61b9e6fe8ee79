"""Does conformism still win when newcomers copy survivors, and can it be invaded?"""

import narrsel


def study(runs: int = 200, periods: int = 700, figure: str = "inheritance.svg") -> None:
    qs = "0.5:1:0.05"
    field = narrsel.sweep({"q": qs}, entrant_types="inherited", periods=periods, runs=runs, seed=1, progress=True)
    field.plot(to=figure)
    print(field)

    for q in ("0.5:0.95:0.05", 1):
        cup = narrsel.tournament(q=q, law="independent", periods=periods, runs=runs, seed=1, progress=True)
        print(f"\nInvaders among conformists, at q = {q}")
        print(cup.invasion().query("resident == 'conformist'").round(4).to_string(index=False))


if __name__ == "__main__":
    study()
