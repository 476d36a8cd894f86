"""The command that the wheel installs."""

import signal
import subprocess
import sys
from pathlib import Path

import pcconv
from support import COMMAND, TOWN, command


def run(*arguments):
    return subprocess.run(arguments, capture_output=True, text=True)


def test_it_has_the_programs_output_and_exit_statuses():
    assert command("--version") == f"pcconv {pcconv.__version__}\n"
    assert "60,000 points" in run(sys.executable, "-m", "pcconv", TOWN, "out").stdout
    failed = run(COMMAND, TOWN, "out")
    assert failed.returncode == 1 and "(--overwrite)" in failed.stderr
    misused = run(COMMAND, "--keep-chunks")
    assert misused.returncode == 2 and "Usage: pcconv" in misused.stderr


def test_it_starts_without_numpy():
    imports = run(sys.executable, "-X", "importtime", COMMAND, "info", TOWN).stderr
    assert "pcconv._native" in imports and "numpy" not in imports


def test_ctrl_c_stops_it_without_a_traceback(large):
    arguments = [COMMAND, large, "out", "--threads", "1"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None and "reading" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 1 and "interrupted" in said and "Traceback" not in said
    assert not Path("out").exists()
