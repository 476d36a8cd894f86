import os
import signal
from pathlib import Path

import pcconv
import pytest
from distributed import Client, LocalCluster
from pcconv import _dask
from support import TOWN, files, wait_for


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit="1GB",
    )
    with cluster, Client(cluster) as client:
        yield client


def busy_workers(client):
    """The process of each worker that is inside a part."""
    found = client.run(lambda: os.getpid() if _dask._running else None)
    return [process for process in found.values() if process]


def at_stage(name, action):
    """A progress function that does `action` when the stage has been submitted."""
    calls: list[object] = []

    def progress(now):
        if now.unit == "parts" and now.phase == name and not calls:
            calls.append(action())

    return progress


def test_a_cluster_that_loses_a_worker_gives_the_bytes_of_a_local_run(client, large):
    killed = []

    def kill():
        killed.append(wait_for(lambda: busy_workers(client))[0])
        os.kill(killed[0], signal.SIGKILL)

    local = pcconv.convert(large, "local/out", extended=True)
    summary = pcconv.convert(
        large,
        "out",
        extended=True,
        client=client,
        parts=4,
        progress=at_stage("index", kill),
    )
    assert killed[0] not in client.run(os.getpid).values()
    assert files("out") == files("local/out")
    assert summary["points"] == local["points"] and summary["seconds"] > 0
    assert sorted(os.listdir()) == ["local", "out"]
    client.wait_for_workers(2)


def test_relative_paths_filters_and_warnings_reach_the_workers_and_come_back(client):
    scan = bytearray(TOWN.read_bytes())
    scan[179:187] = scan[187:195]
    Path("wrong.laz").write_bytes(scan)
    with pytest.warns(pcconv.PointCloudWarning):
        pcconv.convert("wrong.laz", "local.copc.laz")
    with pytest.warns(pcconv.PointCloudWarning, match="bounds") as caught:
        pcconv.convert("wrong.laz", "shared.copc.laz", client=client, work="work")
    assert len(caught) == 1
    assert Path("shared.copc.laz").read_bytes() == Path("local.copc.laz").read_bytes()


def test_damaged_work_is_done_again(client, large):
    def damage():
        spools = [path for path in Path("work").rglob("*") if path.is_file()]
        max(spools, key=lambda path: path.stat().st_size).write_bytes(b"")

    pcconv.convert(large, "local/out")
    pcconv.convert(
        large, "out", client=client, work="work", progress=at_stage("divide", damage)
    )
    assert files("out") == files("local/out")


def test_a_part_that_fails_raises_its_own_error(client, large):
    scan = bytearray(large.read_bytes())
    scan[len(scan) // 2 : len(scan) // 2 + 600_000] = bytes(600_000)
    Path("damaged.laz").write_bytes(scan)
    with pytest.raises(pcconv.DamagedError, match="(?s)damaged.laz.*resume=True"):
        pcconv.convert("damaged.laz", "out", client=client)
    assert not Path("out").exists()


def test_ctrl_c_stops_the_workers_and_the_job_resumes(client, large):
    def interrupt():
        wait_for(lambda: busy_workers(client))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pcconv.convert(
            large, "out", client=client, progress=at_stage("index", interrupt)
        )
    wait_for(lambda: not busy_workers(client))
    stages = set()
    pcconv.convert(
        large, "out", client=client, resume=True, progress=lambda p: stages.add(p.phase)
    )
    assert "index" in stages and "read" not in stages
    assert pcconv.verify("out", large)["faults"] == []


def test_points_in_memory_are_refused_with_a_remedy(client, town):
    with pytest.raises(TypeError, match="only paths and addresses"):
        pcconv.convert(town, "out", client=client)
