"""The manual's Python examples run as they are printed."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import CHECKOUT, TOWN


@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("README.md", set()),
        ("docs/python.md", {"ground.copc.laz", "edited.copc.laz", "field"}),
    ],
)
def test_a_pages_examples_run_in_their_order(page, made):
    shutil.copy(TOWN, "scan.laz")
    blocks = re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text(), re.S)
    # Dask's workers import the main script, so that example must be one by itself.
    with_dask = [block for block in blocks if "dask" in block]
    others = "\n".join(block for block in blocks if block not in with_dask)
    assert run(others).stdout != ""
    assert all(Path(name).exists() for name in made)
    for script in with_dask:
        run(script)
        assert Path("shared/metadata.json").exists()


def run(script):
    Path("example.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "example.py"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done
