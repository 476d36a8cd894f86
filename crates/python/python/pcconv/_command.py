"""The `pcconv` command, which is the same code as the program that Cargo builds."""

import glob
import os
import shutil
import sys
import sysconfig

from . import _native


def main() -> int:
    """Run the command line of this process, and return its exit status."""
    arguments = sys.argv[1:]
    if os.name == "nt":
        # Windows's shells leave wildcards to the program.
        arguments = [name for word in arguments for name in glob.glob(word) or [word]]
    return _native.main(arguments, program())


def program() -> str | None:
    """Find the installed command, for a cluster to run."""
    schemes = [sysconfig.get_preferred_scheme(kind) for kind in ("prefix", "user")]
    folders = [sysconfig.get_path("scripts", scheme) for scheme in schemes]
    return shutil.which("pcconv", path=os.pathsep.join(folders + os.get_exec_path()))
