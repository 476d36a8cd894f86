"""What Python's users expect of any package."""

import multiprocessing
import os
import pickle
import pty
import select
import signal
import socket
import subprocess
import sys
import termios
import threading
from pathlib import Path
from typing import Any

import pcconv
import pytest
from jupyter_client.manager import KernelManager
from support import CHECKOUT, TOWN, files, wait_for


def test_the_package_is_the_installed_wheel_with_its_types_and_docstrings():
    package = Path(pcconv.__file__).parent
    assert CHECKOUT not in package.parents
    assert {"py.typed", "_native.pyi", "_native.abi3.so"} <= set(os.listdir(package))
    assert all(getattr(pcconv, name).__doc__ for name in pcconv.__all__)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"overwite": True}, TypeError, "'overwite'. Did you mean 'overwrite'"),
        ({"overwrite": "no"}, TypeError, "overwrite='no': give True or False"),
        ({"threads": 0}, ValueError, "threads=0"),
        ({"threads": -1}, ValueError, "threads=-1"),
        ({"memory": 512}, ValueError, r"mind the unit \(memory=\)"),
        ({"encoding": "zip"}, ValueError, "encoding='zip'.*brotli"),
        ({"spacing": float("nan")}, ValueError, "positive number"),
        ({"box": (0, 0, float("nan"), 1)}, ValueError, "two corners"),
        ({"box": (500_020, 500_060, 20, 50)}, ValueError, "the lowest corner"),
        ({"polygon": 7}, TypeError, "polygon="),
        ({"polygon": "gone.geojson"}, FileNotFoundError, "gone.geojson"),
        ({"where": "hight > 2"}, ValueError, "hight"),
        ({"where": "z < -5000"}, pcconv.EmptyError, "no points are selected"),
        ({"title": "Town"}, ValueError, "title= needs generate_page="),
        ({"parts": 4}, ValueError, "parts= needs client= or cluster="),
        ({"client": "tcp://127.0.0.1:9"}, TypeError, "dask.distributed.Client"),
        ({"progress": "yes"}, TypeError, "progress="),
    ],
)
def test_wrong_keywords_raise_ordinary_exceptions(keywords, error, words):
    with pytest.raises(error, match=words):
        pcconv.convert(TOWN, "out", **keywords)
    assert not Path("out").exists()


def test_files_raise_ordinary_exceptions_that_can_be_pickled():
    with pytest.raises(FileNotFoundError, match="gone.laz"):
        pcconv.open("gone.laz")
    for name in ("out", "out.laz"):
        pcconv.convert(TOWN, name)
        with pytest.raises(FileExistsError, match="overwrite=True"):
            pcconv.convert(TOWN, name)
        pcconv.convert(TOWN, name, overwrite=True)
    Path("cut.laz").write_bytes(TOWN.read_bytes()[:200])
    with pytest.raises(pcconv.DamagedError, match="cut.laz") as caught:
        pcconv.open("cut.laz")
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args
    assert (
        pickle.loads(pickle.dumps(pcconv.PointCloudWarning("odd", "a_code"))).code
        == "a_code"
    )


def test_python_runs_while_a_call_waits(monkeypatch):
    """The answer comes from a thread of Python's, so a call that held the GIL would get none."""
    monkeypatch.setenv("PC_HTTP_PATIENCE", "1")
    with socket.create_server(("127.0.0.1", 0)) as listener:

        def refuse():
            with listener.accept()[0] as connection:
                connection.recv(4096)
                connection.sendall(
                    b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n"
                )

        threading.Thread(target=refuse, daemon=True).start()
        with pytest.raises(OSError, match="403"):
            pcconv.convert(f"http://127.0.0.1:{listener.getsockname()[1]}/a.las", "out")


def test_progress_reaches_the_callers_thread_during_the_job(large):
    seen = []
    pcconv.convert(
        large, "out", progress=lambda now: seen.append((now, threading.get_ident()))
    )
    assert {thread for _, thread in seen} == {threading.get_ident()}
    assert any(now.phase == "reading" and 0 < now.done < now.total for now, _ in seen)


def interrupt_once_begun():
    sent: list[bool] = []

    def interrupt(now):
        if now.done > 0 and not sent:
            sent.append(True)
            threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT)).start()

    return interrupt


def test_ctrl_c_stops_a_conversion_which_then_resumes(large):
    with pytest.raises(KeyboardInterrupt):
        pcconv.convert(large, "out", threads=1, progress=interrupt_once_begun())
    assert not Path("out").exists()
    wait_for(lambda: all(thread.name != "pcconv" for thread in threading.enumerate()))
    assert not Path("out").exists()
    pcconv.convert(large, "out", resume=True)
    pcconv.convert(large, "again/out")
    assert files("out") == files("again/out")


def test_ctrl_c_stops_a_read(large):
    with pytest.raises(KeyboardInterrupt):
        pcconv.open(large, threads=1, progress=interrupt_once_begun()).read()


def on_a_terminal(script):
    ours, its = pty.openpty()
    termios.tcsetwinsize(its, (24, 100))
    shown = b""
    with subprocess.Popen([sys.executable, "-c", script], stderr=its) as process:
        while process.poll() is None or select.select([ours], [], [], 0)[0]:
            if select.select([ours], [], [], 0.05)[0]:
                shown += os.read(ours, 4096)
    assert process.returncode == 0, shown
    return shown.decode()


def converting(large, keywords=""):
    # A bar waits a little before it shows, and a fast machine would be done by then.
    return (
        "import pcconv._progress; pcconv._progress._DELAY_SECONDS = 0;"
        f"_ = pcconv.convert({str(large)!r}, 'out', overwrite=True, {keywords})"
    )


def test_a_terminal_gets_a_bar_and_a_log_does_not(large):
    assert "reading: " in on_a_terminal(converting(large))
    assert on_a_terminal(converting(large, "quiet=True")) == ""
    done = subprocess.run(
        [sys.executable, "-c", converting(large)], capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("has_widgets", [True, False])
def test_a_notebook_gets_a_bar(large, has_widgets):
    kernel = KernelManager(ip="127.0.0.1")
    kernel.start_kernel()
    messages: list[Any] = []
    client = kernel.blocking_client()
    try:
        client.start_channels()
        client.wait_for_ready(120)
        cell = "" if has_widgets else "import sys; sys.modules['ipywidgets'] = None;"
        reply = client.execute_interactive(
            cell + converting(large), output_hook=messages.append, timeout=120
        )
    finally:
        # An open socket would hang the garbage collector in some later test.
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok"
    kind = "display_data" if has_widgets else "stream"
    assert any(
        m["msg_type"] == kind and "reading" in str(m["content"]) for m in messages
    )
    assert "Warning" not in str(messages)


def count(path):
    return len(pcconv.open(path).read()["x"])


def test_a_forked_process_can_read_after_its_parent_has():
    count(TOWN)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count, [TOWN]).get(120) == 60_000
