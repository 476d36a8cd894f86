"""Runs a conversion's parts as Dask tasks.

The parts share only the work folder, whose journal says what is done. So Dask may lose a
worker, and run any part again or twice.
"""

import threading
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._options import Path
from ._progress import Progress
from ._results import JobStatus, StageStatus, Summary
from ._watch import PAUSE_SECONDS, Watch

# For a cluster that starts its workers only when there is work.
_PARTS_WITHOUT_WORKERS = 16
_MOST_PARTS = 10_000
# A stage is submitted so many times more without getting any further.
_MOST_RETRIES = 3
_LEAST_MEMORY = 128 << 20

# In a worker: the monitors of the running parts, by the name of their submission.
_running: dict[_native.Monitor, str] = {}
_running_lock = threading.Lock()


@dataclass(frozen=True)
class _Submission:
    """One try at the missing parts of one stage. It travels to the workers."""

    name: str
    work: str
    stage: str
    threads: int | None
    memory: int | str | None

    def run(self, part: int) -> None:
        """Do one part, in a worker. Dask gives a task one thread and no more."""
        monitor = _native.Monitor()
        memory = self.memory or _share_of_memory()
        limits = {"threads": self.threads or 1} | ({"memory": memory} if memory else {})
        with _running_lock:
            _running[monitor] = self.name
        try:
            _native.run_part(
                self.work, self.stage, part, _native.Options(limits, monitor)
            )
        finally:
            with _running_lock:
                del _running[monitor]

    def stop(self) -> None:
        """Stop its parts in this worker. Dask itself cannot stop a task that has begun."""
        with _running_lock:
            for monitor, name in _running.items():
                if name == self.name:
                    monitor.cancel()


def _share_of_memory() -> int | None:
    """Give a part half of one thread's share, as a worker pauses well below its limit."""
    from distributed import get_worker

    worker = get_worker()
    limit = worker.memory_manager.memory_limit
    return max(limit // worker.state.nthreads // 2, _LEAST_MEMORY) if limit else None


def convert(
    inputs: list[Path], output: Path, keywords: Mapping[str, Any], watch: Watch
) -> Summary:
    """Plan the job here, and let the client's workers do its parts."""
    started = time.monotonic()
    client = keywords["client"]
    if not hasattr(client, "nthreads") or getattr(client, "asynchronous", True):
        remedy = "give a dask.distributed.Client that is not asynchronous."
        raise TypeError(f"client={client!r}: {remedy}")
    parts = keywords.get("parts")
    if parts is None:
        threads = sum(client.nthreads().values())
        parts = min(threads or _PARTS_WITHOUT_WORKERS, _MOST_PARTS)
    sharing = (parts, keywords.get("work"), False)
    job = watch.call(_native.Job, inputs, output, watch.options, *sharing)
    try:
        _Driver(client, job, keywords, watch).run()
    except BaseException as error:
        error.add_note(
            f"The work so far is kept in {job.outline()['work']}, which every worker must "
            "see at that path. Unless the inputs or options must change, add resume=True."
        )
        raise
    return {**watch.call(job.close), "seconds": time.monotonic() - started}


@dataclass
class _Driver:
    """Submits the first stage that is not done, until there is none."""

    client: Any
    job: _native.Job
    keywords: Mapping[str, Any]
    watch: Watch

    def run(self) -> None:
        status = self.job.status()
        most_done = _parts_done(status)
        retries = 0
        while (stage := _due(status)) is not None:
            error = self._try(stage)
            status = self.job.status()
            if error is not None and _is_final(error, stage, status):
                raise error
            retries = 0 if _parts_done(status) > most_done else retries + 1
            most_done = max(most_done, _parts_done(status))
            if retries > _MOST_RETRIES:
                raise error or OSError(
                    f"the workers report the stage '{stage['name']}' as done, but the work "
                    "folder does not show it. Give one that all machines share (work=)."
                )

    def _try(self, stage: StageStatus) -> BaseException | None:
        """Run the missing parts of `stage`, up to the first that fails."""
        submission = _Submission(
            name=f"pcconv-{stage['name']}-{uuid.uuid4().hex}",
            work=self.job.outline()["work"],
            stage=stage["name"],
            threads=self.keywords.get("threads"),
            memory=self.keywords.get("memory"),
        )
        missing = sorted(
            stage["left"] + [failure["part"] for failure in stage["failed"]]
        )
        keys = [(submission.name, part) for part in missing]
        waiting = self.client.map(submission.run, missing, key=keys)
        try:
            while waiting := [f for f in waiting if f.status != "finished"]:
                done = stage["parts"] - len(waiting)
                self.watch.display.show(
                    Progress(stage["name"], done, stage["parts"], "parts")
                )
                for future in waiting:
                    if future.status in ("error", "cancelled"):
                        return _error_of(future)
                time.sleep(PAUSE_SECONDS)
        finally:
            if waiting and self.client.status == "running":
                self.client.cancel(waiting)
                self.client.run(submission.stop, on_error="ignore")
        return None


def _error_of(future: Any) -> BaseException | None:
    try:
        future.result()
    except Exception as error:
        return error
    return None


def _due(status: JobStatus) -> StageStatus | None:
    return next((s for s in status["stages"] if s["done"] < s["parts"]), None)


def _parts_done(status: JobStatus) -> int:
    return sum(stage["done"] for stage in status["stages"])


def _is_final(error: BaseException, stage: StageStatus, now: JobStatus) -> bool:
    """Whether trying again cannot help.

    It can if workers were lost, or if the part found the work of an earlier stage damaged,
    which is then due again.
    """
    from distributed import KilledWorker

    due = _due(now)
    is_still_due = due is not None and due["name"] == stage["name"]
    return is_still_due and not isinstance(error, KilledWorker)
