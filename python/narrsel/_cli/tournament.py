"""`narrsel tournament`."""

from typing import Any

import click

from narrsel._api.tournament import DEFAULT_LAWS, DEFAULT_QS, DEFAULT_RARE, NOT_TAKEN, tournament
from narrsel._cli.flags import Flags, running_flags, scenario_flags, single


@click.command("tournament")
@single("--q", "VALUES", f"One value, a list or start:stop:step. [default: {DEFAULT_QS}]")
@single("--law", "TEXT", f"One law, or a list. [default: {DEFAULT_LAWS}]")
@single("--rare", "NUMBER", f"The share with which an invader starts. [default: {DEFAULT_RARE}]")
@scenario_flags(but=("q", "law", *NOT_TAKEN))
@running_flags()
def command(**given: Any) -> None:
    """Find out whether a heuristic is any good.

    Ranks the types in the full field, pits each pair against each other, and lets each invade each
    other under inheritance without mutation.

    \b
    Examples:
      narrsel tournament
      narrsel tournament --types conformist,standard,wishful --plugin wishful.py
      narrsel tournament --q 0.6,0.9 --law independent --out cup/
    """
    flags = Flags(given)
    flags.report(lambda: tournament(rare=given["rare"], **flags.study_keywords))
