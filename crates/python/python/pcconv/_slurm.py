"""Runs a conversion as Slurm's job arrays, as `pcconv --cluster slurm` does."""

from collections.abc import Mapping
from typing import Any

from . import _native
from ._command import program
from ._options import Path, listed
from ._results import Plan, Summary
from ._watch import Watch


def convert(
    inputs: list[Path], output: Path, keywords: Mapping[str, Any], watch: Watch
) -> Summary | Plan:
    """Plan the job here, submit it, and wait for it unless the keywords say otherwise."""
    if str(keywords["cluster"]).lower() != "slurm":
        remedy = "give 'slurm', or a Dask client as client=."
        raise ValueError(f"cluster={keywords['cluster']!r}: {remedy}")
    command = program()
    if command is None:
        raise FileNotFoundError(
            "Slurm needs the command pcconv, which was not found. Put it on the PATH."
        )
    slurm = _native.Slurm(command, listed(keywords.get("sbatch") or []))
    is_dry = keywords["dry_run"]
    if not is_dry:
        # Before a long planning, and before that discards any earlier work.
        watch.call(slurm.check)
    sharing = (keywords["parts"], keywords.get("work"), is_dry)
    job = watch.call(_native.Job, inputs, output, watch.options, *sharing)
    plan = job.outline()
    if is_dry:
        return {**plan, "script": slurm.commands(job)}
    arrays = watch.call(slurm.submit, job)
    if keywords["detach"]:
        return {**plan, "slurm_jobs": arrays}
    return watch.call(slurm.follow, job, arrays, watch.monitor)
