"""What the tests share."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

CHECKOUT = Path(__file__).parents[3]
TOWN = CHECKOUT / "fixtures/town.laz"
COMMAND = Path(sys.executable).with_name("pcconv")


def command(*arguments):
    done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def files(folder):
    paths = filter(Path.is_file, Path(folder).rglob("*"))
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], name, strict=True)


def rows(columns, keep):
    return {name: column[keep] for name, column in columns.items()}


def joined(batches):
    return {name: np.concatenate([b[name] for b in batches]) for name in batches[0]}


def in_order(columns):
    return rows(columns, np.lexsort(list(columns.values())))


def wait_for(condition):
    """The limit only ends a test that would hang."""
    limit = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < limit
        time.sleep(0.01)
    return found
