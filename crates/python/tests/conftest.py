import json
import os
import signal
import subprocess

import pcconv
import pytest
from support import CHECKOUT, COMMAND, TOWN, command


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No setting of this machine may send a request elsewhere, or change a result."""
    home = str(tmp_path_factory.mktemp("home"))
    for name in list(os.environ):
        if name.upper().endswith("_PROXY") or name.startswith(
            ("AWS_", "SLURM_", "DASK_")
        ):
            del os.environ[name]
    for name in ("HOME", "PCCONV_CACHE", "PROJ_DATA", "XDG_DATA_HOME"):
        os.environ[name] = home
    os.environ.update(
        AWS_ENDPOINT_URL="http://127.0.0.1:9",
        AWS_EC2_METADATA_DISABLED="true",
        SLURM_CONF="/dev/null",
    )


@pytest.fixture(scope="session", autouse=True)
def hearing_ctrl_c():
    """A shell starts its background jobs with SIGINT ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def town():
    return pcconv.open(TOWN).read()


@pytest.fixture(scope="session")
def octree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "town"
    pcconv.convert(TOWN, folder, extended=True)
    return folder


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """Enough pieces for several threads, and enough work to be interrupted."""
    path = tmp_path_factory.mktemp("large") / "large.laz"
    command("synth", "town", path, "--points", "4M")
    return path


def serving(arguments):
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


@pytest.fixture
def server():
    """The address of the scratch folder."""
    for line in serving([COMMAND, "serve", ".", "--port", "0", "--json"]):
        yield json.loads(line)["url"].rstrip("/")


@pytest.fixture
def buckets(monkeypatch):
    """An S3 server with the buckets `scans` and `web`."""
    tools = CHECKOUT / "tests/python"
    for host in serving([tools / ".venv/bin/python", tools / "store.py", "serve"]):
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{host}")
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test")
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "test")
        yield
