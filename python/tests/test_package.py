import doctest
import json
import logging
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import jani_reduce
import pytest

ENDLESS = """mdp module m x : int; y : int; [] true -> (x'=x+1); [] true -> (y'=y+x); endmodule label "far" = y<0;"""


def python(program):
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)


def test_the_examples_of_the_manual_print_what_it_shows(manual):
    examples = doctest.DocTestParser().get_doctest(manual.replace("```", ""), {}, "the manual", None, 0)
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted > 10
    assert results.failed == 0


def test_the_command_and_the_package_write_the_same_bytes():
    command = [str(Path(sys.executable).with_name("jani-reduce"))]
    assert subprocess.run([*command, "pumps.jani", "a.drn", "--report", "r.json"], check=False).returncode == 0
    small = jani_reduce.reduce(Path("pumps.jani"))
    assert small.write("b.drn") == [Path("b.drn"), Path("b.props")]
    assert Path("a.drn").read_bytes() == Path("b.drn").read_bytes()
    assert small.report | {"seconds": None} == json.loads(Path("r.json").read_text()) | {"seconds": None}
    for words, status in [
        ("compare sender.aut buffer.aut", 1),
        ("absent.jani o.jani", 2),
        ("--nonsense", 2),
        ("pumps.jani o.jani --max-states 2", 3),
    ]:
        assert subprocess.run([*command, *words.split()], check=False).returncode == status


@pytest.mark.parametrize(
    "props", [['P=? [F "rich"]'], 'P=? [F "rich"]', {"property1": 'P=? [F "rich"]'}, "g.props", Path("g.props")]
)
def test_properties_come_as_a_list_a_dict_or_a_file(props):
    Path("g.props").write_text('P=? [F "rich"]')
    assert jani_reduce.reduce("gambler.prism", constants={"N": 4}, props=props).report["kept"] == ["property1"]


def test_constants_may_be_of_any_plain_type():
    Path("m.prism").write_text(
        "dtmc const bool b; const double p; const double q; module m x : bool; [] b -> p : (x'=true) + q : true; endmodule"
    )
    assert jani_reduce.info("m.prism", constants={"b": True, "p": Fraction(1, 4), "q": 0.75})["transitions"] == 3


@pytest.mark.parametrize(
    ("source", "options", "kind", "phrase"),
    [
        ("absent.jani", {}, jani_reduce.InputError, "absent.jani"),
        (42, {}, jani_reduce.InputError, "no model"),
        ("gambler.prism", {}, jani_reduce.InputError, "N"),
        ("pumps.jani", {"properties": "OutageInWeak"}, jani_reduce.InputError, "did you mean `OutageInWeek`"),
        ("pumps.jani", {"strategy": "fast"}, jani_reduce.InputError, "compose"),
        ("pumps.jani", {"threads": -1}, jani_reduce.InputError, "threads"),
        ("pumps.jani", {"max_states": 2}, jani_reduce.LimitError, "states"),
    ],
)
def test_failures_are_errors_of_the_package(source, options, kind, phrase):
    with pytest.raises(kind, match=phrase) as caught:
        jani_reduce.reduce(source, **options)
    assert isinstance(caught.value, jani_reduce.Error)


def test_a_constant_that_neither_model_has_is_a_mistake():
    with pytest.raises(jani_reduce.InputError, match="`M`"):
        jani_reduce.compare("gambler.prism", "gambler.prism", constants={"N": 4, "M": 1})


def test_warnings_go_to_logging(caplog, capfd):
    with caplog.at_level(logging.WARNING, "jani_reduce"):
        jani_reduce.reduce("sender.aut", tau="sned")
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    assert "did you mean `send`" in caplog.text
    assert capfd.readouterr().out == ""


def test_a_notebook_shows_names_as_text_and_a_picture_only_if_small():
    shown = jani_reduce.reduce("gambler.prism", constants={"N": 4}, labels={"<b>": "coins=1"})._repr_html_()
    assert "<b>" not in shown
    assert len(ElementTree.fromstring(shown[shown.index("<svg") :]).findall("{*}circle")) >= 3
    assert "<svg" not in jani_reduce.reduce("pumps.jani", equivalence="none")._repr_html_()


def test_other_threads_run_during_the_work():
    Path("endless.prism").write_text(ENDLESS)
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(time.perf_counter())

    thread = threading.Thread(target=tick)
    thread.start()
    with pytest.raises(jani_reduce.LimitError):
        jani_reduce.reduce("endless.prism", max_states=1_000_000)
    done.set()
    thread.join()
    assert len(ticks) > 5


@pytest.mark.skipif(sys.platform != "linux", reason="threads and memory are read from /proc")
def test_ctrl_c_ends_the_work_and_not_the_interpreter():
    """The peak of memory tells how far the work went. Its limit of states takes over 1000 MB."""
    Path("endless.prism").write_text(ENDLESS)
    done = python("""
import jani_reduce, os, re, signal, threading, time

def peak_megabytes():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) // 1024

def interrupt_once_the_work_is_under_way():
    while peak_megabytes() < at_rest + 20:
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)

at_rest = peak_megabytes()
threading.Thread(target=interrupt_once_the_work_is_under_way, daemon=True).start()
try:
    jani_reduce.reduce("endless.prism", max_states=30_000_000)
except KeyboardInterrupt:
    while len(os.listdir("/proc/self/task")) > 1:
        time.sleep(0.05)
    print(peak_megabytes() - at_rest, jani_reduce.reduce("pumps.jani").report["output"]["states"])
""")
    assert done.stdout, done.stderr
    megabytes, states = map(int, done.stdout.split())
    assert megabytes < 400
    assert states == 4


def test_stormpy_is_imported_only_when_it_is_used():
    done = python("""
import sys, jani_reduce
small = jani_reduce.reduce("pumps.jani")
assert "stormpy" not in sys.modules
sys.modules["stormpy"] = None
small.to_stormpy()
""")
    assert "jani_reduce.Error: this needs stormpy" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="threads are read from /proc")
def test_no_thread_is_at_work_once_ctrl_c_is_raised():
    """Each state has 2048 successors, so a batch of states takes long."""
    coins = "".join(f"module c{i} = c0 [x0=x{i}] endmodule\n" for i in range(1, 11))
    Path("coins.prism").write_text(
        f"dtmc module c0 x0 : bool; [toss] true -> 0.5 : (x0'=true) + 0.5 : (x0'=false); endmodule {coins} init true endinit"
    )
    done = python("""
import jani_reduce, os, signal, threading, time

def interrupt_once_the_work_is_under_way():
    while time.process_time() < at_rest + 0.2:
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)

at_rest = time.process_time()
threading.Thread(target=interrupt_once_the_work_is_under_way, daemon=True).start()
try:
    jani_reduce.reduce("coins.prism", equivalence="none", threads=2)
except KeyboardInterrupt:
    when_raised = time.process_time()
    while len(os.listdir("/proc/self/task")) > 1:
        time.sleep(0.05)
    print(time.process_time() - when_raised)
""")
    assert not done.stderr
    assert float(done.stdout) < 0.05
