import csv
import io
import os
import pty
import resource
import signal
import subprocess
import time
from importlib import import_module

import psutil
import pytest
from support import EXAMPLES, NARRSEL, SMALL, SMALL_FLAGS, cli, cli_json, peak_memory, refusal, start

import narrsel
from narrsel._cli.group import COMMANDS
from narrsel._common import machine

LABELS = ["a, b", 'say "x"', "<b>x</b>", "a_b 5%", "=1+1", r"\input{x}"]
AWKWARD_TYPES = ",".join('standard(label="{}")'.format(label.replace('"', '""')) for label in LABELS)


def test_the_default_table_has_means_spreads_and_the_seed():
    done = cli("run", "--seed=7")
    result = narrsel.run(seed=7)
    conformists = result.shares[:, 3]
    assert f"{conformists.mean():.4f}  {conformists.std(ddof=1):.4f}" in done.stdout
    assert "100 runs, seed 7, engine agents" in done.stdout


def test_json_is_the_library_result():
    flags = "--q 0.9 --law self-fulfilling --delta 1 --entrant-weights standard=2,conformist=1"
    weights = {"standard": 2, "conformist": 1}
    expected = narrsel.run(q=0.9, law="self-fulfilling(delta=1)", entrant_weights=weights, **SMALL)
    assert cli_json("run", *flags.split(), *SMALL_FLAGS) == expected.to_dict()


@pytest.mark.parametrize("form", ["table", "csv", "json", "latex"])
def test_jobs_do_not_change_a_byte(form):
    one, two = (cli("run", "--seed=1", "--format", form, "--jobs", jobs).stdout for jobs in (1, 2))
    assert one == two != ""


def test_labels_stay_text():
    def printed(form):
        return cli("run", "--types", AWKWARD_TYPES, "--format", form, *SMALL_FLAGS).stdout

    assert [row["type"] for row in csv.DictReader(io.StringIO(printed("csv")))] == [
        "'" * label.startswith("=") + label for label in LABELS
    ]
    table, latex = printed("table"), printed("latex")
    assert all(f"\n{label} " in table for label in LABELS)
    assert r"a\_b 5\%" in latex and r"\textless{}b\textgreater{}" in latex and r"\input" not in latex
    assert "<b>" not in narrsel.run(types=AWKWARD_TYPES, **SMALL)._repr_html_()
    assert "\x1b" not in refusal("run", "--types", "standard(label=\x1b[31m)]")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --q 70", "q is '70', but must be a number from 0 to 1"),
        ("run --q nan", "q is 'nan'"),
        ("run --seed -1", "seed is '-1', but must be a whole number from 0"),
        ("run --seed 18446744073709551616", "seed is"),
        ("run --runs 0", "runs is '0'"),
        ("run --q 0.5 --q 0.6", "--q is given 2 times"),
        ("run --perods 5", "--periods"),
        ("run --delta 1", "no effect"),
        ("run --set side", "wishful.side=b"),
        ("run --format xml", "table, csv, json, latex"),
        ("run --overwrite", "no effect without out"),
        ("run missing.toml", "missing.toml"),
        ("run --n 1e12 --engine agents", "12 TB of memory"),
        ("run --runs 1e11", "runs=100000000000 needs"),
        ("run --periods 1e7 --record-every 1 --runs 1e4", "Record less often"),
        ("rn", "Did you mean 'run'"),
    ],
)
def test_bad_input_gets_a_line(arguments, words):
    assert words in refusal(*arguments.split())


def test_a_decimal_comma_is_understood_and_an_odd_p_gets_one_warning():
    assert cli_json("run", "--q", "0,6", *SMALL_FLAGS)["scenario"]["q"] == 0.6
    assert cli("run", "--p=0.95", *SMALL_FLAGS).stderr.count("\n") == 1
    assert "NARRSEL_SIMD" in refusal("run", env={"NARRSEL_SIMD": "sse"})


def test_help_has_examples_and_version_works():
    assert "narrsel run --n 1e9" in cli("run", "--help").stdout
    assert cli("--version").stdout == f"narrsel {narrsel.__version__}\n"


@pytest.mark.parametrize(
    "arguments",
    [
        "run --n 2e7 --engine agents --jobs 1",
        "run --n 2e7 --engine agents --jobs 2",
        "run --n 1e12 --tau 1e7",
        "run --n 1",
        "run --n 1e6 --conventions netlogo",
        "sweep --vary n=1e6,2e6 --engine agents --out grid",
        f"sweep --vary q=0.6,0.7 --n 1e5 --plugin {EXAMPLES}/streak_follower.py --types streak-follower",
    ],
)
def test_ctrl_c_stops_one_long_run_at_once(arguments):
    process = start(*arguments.split(), "--periods=1e7", "--runs=1e3" if arguments.endswith("--n 1") else "--runs=1")
    assert "% done" in process.stderr.readline()  # Progress comes from inside the run.
    children = psutil.Process(process.pid).children(recursive=True)
    # Counted in the process's own CPU time, which a busy machine cannot stretch.
    cpu = psutil.Process(process.pid)
    before = sum(cpu.cpu_times()[:2])
    process.send_signal(signal.SIGINT)
    while cpu.status() != psutil.STATUS_ZOMBIE:
        assert sum(cpu.cpu_times()[:2]) - before < 1
        time.sleep(0.01)
    stdout, stderr = process.communicate(timeout=30)
    assert (process.returncode, stdout) == (130, "") and "Traceback" not in stderr
    alive = psutil.wait_procs(children, timeout=10)[1]
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]


def test_redirected_progress_is_a_few_plain_lines_and_quiet_is_silent():
    long_enough = ["run", "--n=4e6", "--engine=agents", "--runs=2", "--periods=700", "--jobs=1", "--seed=1"]
    done = cli(*long_enough, "--format=json")
    assert 1 <= len(done.stderr.splitlines()) <= 8 and "\r" not in done.stderr and done.stdout.startswith("{")
    assert cli(*long_enough, "--quiet").stderr == ""


def test_a_terminal_gets_a_moving_line():
    ours, theirs = pty.openpty()
    process = subprocess.Popen([*NARRSEL, "run", "--periods=1e7"], stderr=theirs)
    assert os.read(ours, 100).startswith(b"\r[")
    process.kill()
    process.wait()


def test_a_closed_pipe_leaves_no_trace():
    process = start("sweep", "--vary=q=0:1:0.002", "--format=json", "--quiet", *SMALL_FLAGS)
    process.stdout.readline()
    process.stdout.close()
    assert process.stderr.read() == "" and process.wait() == 0


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_ulimit_is_heeded(limit):
    def cap():
        resource.setrlimit(limit, (10**9, 10**9))

    assert "1.2 GB of memory" in refusal("run", "--n=1e8", "--engine=agents", preexec_fn=cap)
    # Two of these would not fit at once, so they run one after the other.
    assert (
        cli_json("run", "--n=4e7", "--engine=agents", "--periods=2", "--runs=2", "--jobs=2", preexec_fn=cap)["runs"]
        == 2
    )


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/box/inner", {"box/memory.max": "300000000", "box/memory.current": "100000000", "box/cpu.max": "50 100"}),
        (
            "4:memory:/\n3:cpu,cpuacct:/",
            {
                "memory/memory.limit_in_bytes": "300000000",
                "memory/memory.usage_in_bytes": "100000000",
                "cpu,cpuacct/cpu.cfs_quota_us": "100",
                "cpu,cpuacct/cpu.cfs_period_us": "100",
            },
        ),
    ],
)
def test_a_container_cap_is_heeded(membership, files, tmp_path, monkeypatch):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    assert machine.usable_cores() == 1
    with pytest.raises(narrsel.InputError, match="240 MB of memory, and 180 MB is free"):
        narrsel.run(n=2e7, engine="agents")


def test_memory_is_at_most_twelve_bytes_an_agent_whatever_the_periods():
    def peak(n, periods):
        return peak_memory("run", "--engine=agents", "--runs=1", "--jobs=1", "--n", n, "--periods", periods)

    base = peak(500, 100)
    assert peak(5e6, 300) - base <= 12 * 5e6
    assert peak(500, 2e6) - base < 2e6


def test_help_lists_each_command_by_its_own_first_line_without_importing_it():
    listed = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "click" in listed.stderr and "numpy" not in listed.stderr
    for name in COMMANDS:
        first_line = import_module(f"narrsel._cli.{name}").command.help.splitlines()[0]
        assert f" {name} {first_line}" in " ".join(listed.stdout.split())


def test_a_plain_run_imports_no_heavy_library():
    imported = cli("run", *SMALL_FLAGS, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    packages = {line.rpartition("|")[2].strip().partition(".")[0] for line in imported.splitlines()}
    assert "numpy" in packages and not packages & {"pandas", "pyarrow", "altair", "dask", "distributed", "scipy"}
    assert "narrsel._simulation.task" in imported and "narrsel._plugins.compiler" not in imported
