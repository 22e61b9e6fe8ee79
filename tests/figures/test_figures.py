import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import DATA, EXAMPLES, SMALL, cli, cli_json, refusal

import narrsel

FIXTURES = DATA / "format-1"
MARKUP = "<b>x</b></script><script>throw 1</script>"
TYPES = [f'standard(label="{MARKUP}")', "conformist"]


def rows(chart):
    return next(iter(chart.to_dict()["datasets"].values()))


def colours(chart):
    """The colour of each type, wherever in the chart it is set."""
    found = {}

    def visit(part):
        if "color" in part and isinstance(part["color"], dict) and part["color"].get("field") == "type":
            found.update(zip(*(part["color"]["scale"][key] for key in ("domain", "range")), strict=True))
        return part

    json.loads(chart.to_json(), object_hook=visit)
    return found


@pytest.mark.parametrize(
    ("folder", "kind", "words"),
    [
        ("run", "shares", "Share of the population"),
        ("run", "anchor", "Belief in state A"),
        ("run", "beliefs", "fraction of each type"),
        ("run", "errors", "squared bias"),
        ("sweep", "sweep", "Number of agents (n)"),
        ("reproduce", "replication", "Table A1"),
        ("tournament", "ranking", "Ranking in the full field"),
        ("tournament", "head-to-head", "Rival"),
        ("tournament", "invasion", "Resident"),
    ],
)
def test_every_kind_is_drawn(folder, kind, words):
    narrsel.plot(FIXTURES / folder, kind, to="figure.svg")
    svg = Path("figure.svg").read_text()
    assert words in svg and "NaN" not in svg and "undefined" not in svg and svg.count("<path") > 5


def test_the_command_writes_each_format_and_names_what_is_missing():
    narrsel.run(out="plain", **SMALL)
    for name, start in {"a.pdf": b"%PDF", "a.png": b"\x89PNG", "a.svg": b"<svg"}.items():
        cli("plot", "plain", "--kind=shares", "--to", name)
        assert Path(name).read_bytes().startswith(start)
    assert "--record-every" in refusal("plot", "plain", "--kind=beliefs", "--to=a.pdf")
    assert "narrsel sweep" in refusal("plot", "plain", "--kind=sweep", "--to=a.pdf")
    assert "--point 0 to 3" in refusal("plot", FIXTURES / "sweep", "--kind=anchor", "--to=a.pdf")
    assert "from 0 to 0" in refusal("plot", "plain", "--point=1", "--to=a.pdf")
    assert ".pdf, .svg" in refusal("plot", "plain", "--to=a.doc")
    assert "no manifest.json" in refusal("plot", "nowhere", "--to=a.pdf")


@pytest.mark.parametrize(
    ("library", "command", "extra"),
    [
        ("altair", "plot . --to=a.pdf", "plot"),
        ("flask", "explore", "explore"),
        ("distributed", "run --cluster=local", "cluster"),
    ],
)
def test_a_missing_extra_names_its_install_command(library, command, extra):
    code = f"import sys; sys.modules[{library!r}] = None; from narrsel._cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *command.split()], capture_output=True, text=True)
    assert done.returncode == 2 and f"pip install '.[{extra}]'" in done.stderr


def test_the_charts_hold_the_results_own_numbers():
    result = narrsel.run(record_every=10, **SMALL)
    last = [row for row in rows(result.plot("shares")) if row["t"] == 40]
    np.testing.assert_allclose([row["mean"] for row in last], result.shares.mean(axis=0), atol=1e-6)
    errors = np.reshape([row["error"] for row in rows(result.plot("errors"))], (5, 2)).sum(axis=1)
    np.testing.assert_allclose(errors, result.history["error"][:, 1:].mean(axis=(0, 1)))
    sweep = narrsel.sweep({"q": [0.6, 1], "tau": [2, 5]}, n=2000, periods=200, runs=5, seed=1)
    for cell, point in zip(rows(sweep.plot()), sweep, strict=True):
        second, first = np.sort(point.shares.mean(axis=0))[-2:]
        leader = point.types[point.shares.mean(axis=0).argmax()]
        assert cell["type"] == (leader if "more than noise" in repr(point) else "no clear leader")
        assert cell["lead"] == pytest.approx(first - second)


def test_a_type_keeps_its_colour():
    everyone = colours(narrsel.run(types="standard,conformist,standard(label=mine)", **SMALL).plot())
    few = colours(narrsel.sweep({"q": [0.5, 0.6]}, types="standard(label=mine),conformist", **SMALL).plot())
    assert few.items() < everyone.items() and len(set(everyone.values())) == 3


@pytest.mark.parametrize("size", [{"periods": 10**6, "runs": 1}, {"periods": 20, "runs": 10_000}])
def test_large_results_are_summarised_before_charting(size):
    result = narrsel.run(n=4, types="standard,conformist", record_every=1, seed=1, **size)
    assert all(len(rows(result.plot(kind))) < 1200 for kind in ("shares", "anchor", "beliefs", "errors"))


def test_an_html_figure_works_offline_and_labels_stay_text(page):
    narrsel.run(types=TYPES, **SMALL).plot(to="figure.html")
    page.goto(Path("figure.html").absolute().as_uri())
    page.get_by_text(MARKUP, exact=True).wait_for()
    assert page.locator("b").count() == 0


def test_the_report_works_offline_and_its_command_makes_the_results_again(page):
    result = narrsel.run(
        types=TYPES, entrant_weights={MARKUP: 2, "conformist": 1}, record_every=10, out="results", **SMALL
    )
    cli("report", "results", "--to=report.html")
    page.goto(Path("report.html").absolute().as_uri())
    assert page.locator("figure > svg").count() == 4 and page.locator("b, script").count() == 0
    assert page.get_by_role("cell", name=MARKUP, exact=True).count() == 1
    assert page.get_by_role("cell", name=f"{result.shares[:, 1].mean():.4f}").count() == 1
    assert cli_json(*shlex.split(page.locator("pre").inner_text())[1:]) == result.to_dict()


@pytest.mark.parametrize(("kind", "figures"), [("sweep", 1), ("reproduce", 1), ("tournament", 3)])
def test_a_report_on_a_study_has_its_figures(kind, figures):
    narrsel.report(FIXTURES / kind, "report.html")
    html = Path("report.html").read_text()
    assert html.count("<figure>") == figures and f"narrsel sweep ./{kind}/manifest.json" in html


def test_labels_that_javascript_reserves_are_drawn_as_text():
    types = "standard(label=constructor),conformist(label=toString),over-confident(label=__proto__)"
    result = narrsel.run(types=types, record_every=10, **SMALL)
    cup = narrsel.tournament(types, q=0.7, law="independent", rare=0.1, **SMALL)
    sweep = narrsel.sweep({"q": [0.5, 0.7]}, types=types, **SMALL)
    for source, kind in [
        *((result, it) for it in ("shares", "beliefs", "errors")),
        (cup, "invasion"),
        (sweep, "sweep"),
    ]:
        source.plot(kind, to="figure.svg")
        assert all(f">{it}<" in Path("figure.svg").read_text() for it in ("constructor", "toString", "__proto__")), kind


def test_a_chart_of_many_rows_needs_no_global_setting():
    result = narrsel.run(types=[f"standard(label=s{it})" for it in range(20)], periods=300, runs=2, record_every=1)
    spec = result.plot().to_dict()
    assert len(spec.get("data", {}).get("values") or next(iter(spec["datasets"].values()))) > 5000


def test_an_outcome_with_lines_and_panels_at_a_size(tmp_path):
    sweep = narrsel.sweep({"tau": [10, 20, 5], "q": [0.6, 0.8], "p": [0.7, 0.8]}, n=50, periods=40, runs=5, seed=1)
    chart = sweep.plot(
        outcome="lead:conformist", x="q", lines="p", panels="tau", title="", size="16x8cm", to=tmp_path / "a.svg"
    )
    np.testing.assert_allclose(chart.data["mean"], sweep.estimate("lead:conformist")["mean"])
    svg = (tmp_path / "a.svg").read_text()
    assert svg.index("τ = 5") < svg.index("τ = 10") < svg.index("τ = 20")
    assert "5 runs, n = 50" in svg
    assert abs(float(re.search(r'width="([\d.]+)"', svg)[1]) - 16 * 72 / 2.54) <= 1.5
    with pytest.raises(narrsel.InputError, match="this sweep varies"):
        sweep.plot(outcome="turnover", x="n")


@pytest.mark.filterwarnings("ignore::narrsel.NarrselWarning")
def test_a_map_shows_no_winner_among_identical_types():
    chart = narrsel.sweep({"rho1": [0.6, 0.75], "rho2": [0.75, 0.9]}, runs=30, seed=1).plot()
    leaders = chart.data.set_index(["x", "y"])["type"]
    assert (leaders["0.75", "0.75"], leaders["0.6", "0.9"]) == ("no clear leader", "conformist")


@pytest.mark.parametrize("rule", ["conformist", EXAMPLES / "switcher.py"])
def test_a_rule_is_drawn(rule, tmp_path):
    cli("plugin", "show", rule, "--to", tmp_path / "rule.svg")
    assert "anchor = 0.3" in (tmp_path / "rule.svg").read_text()


def test_a_rule_is_drawn_with_its_own_precision_and_reach():
    def drawn(*flags):
        cli("plugin", "show", *flags, "--to=rule.svg")
        return re.findall(r' d="(M[^"]{500,})"', Path("rule.svg").read_text())

    assert drawn("standard", "--set=type_p.standard=0.85") == drawn("standard", "--p=0.85") != drawn("standard")
    near, far = (drawn(EXAMPLES / "bounded_confidence.py", f"--set=bounded-confidence.reach={it}") for it in (0.01, 1))
    assert near != far


def test_a_caption_keeps_the_fixed_part_of_a_varied_setting():
    axes = {"network.k": [2, 4], "type_p.standard": [0.6, 0.9]}
    sweep = narrsel.sweep(axes, network="small-world", type_p="conformist=0.95", n=20, periods=10, runs=2, seed=1)
    for text in (repr(sweep), " ".join(sweep.plot().title.subtitle)):
        assert "small-world(rewire=0.1)" in text and "conformist=0.95" in text and "standard=" not in text


def test_a_mean_after_a_burn_in_is_not_called_final():
    settings = {"types": "standard,conformist", "burn_in": 5, "n": 100, "periods": 20, "runs": 2, "seed": 1}
    found = narrsel.tournament(q=0.7, law="independent", **settings)
    charts = [narrsel.run(**settings).plot(), *map(found.plot, ("ranking", "head-to-head", "invasion"))]
    for text in (repr(found), *(it.to_json() for it in charts)):
        assert "final" not in text.lower() and "mean share" in text.lower()


def test_a_history_of_the_first_and_last_periods_still_draws_the_mean_belief():
    narrsel.run(runs=2, periods=20, record_every=1000, seed=1).plot("anchor", to="anchor.svg")
    lines = re.findall(r'aria-roledescription="line mark" d="(M[^"]*)"', Path("anchor.svg").read_text())
    assert sum("L" in it for it in lines) == 2
