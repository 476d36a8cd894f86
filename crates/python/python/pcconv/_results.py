"""The results: plain dictionaries, with the keys that the command's --json prints."""

from typing import NotRequired, TypedDict


class _Warned(TypedDict):
    warnings: list[str]
    warning_codes: list[str]


class Operation(TypedDict):
    """A datum shift or a geoid that reprojection used, with its accuracy in metres."""

    name: str
    accuracy: float | None


class Written(_Warned):
    """The file that `export` wrote."""

    output: str
    points: int
    operations: list[Operation]


class Summary(Written):
    """What `convert` made. The figures of the octree are 0 for an output without one."""

    inputs: int
    nodes: int
    depth: int
    spacing: float
    scale: list[float]
    bytes: int
    spilled_bytes: int
    chunks: int
    resumed_chunks: int
    seconds: float
    skipped: list[str]
    page: str | None


class AttributeInfo(TypedDict):
    """One attribute. Only Potree 2.0 knows the `min` and `max` of each element."""

    name: str
    type: str
    elements: int
    min: list[float] | None
    max: list[float] | None


class Info(_Warned):
    """What a scan or a dataset holds. `nodes`, `depth` and `spacing` are None for a scan."""

    path: str
    format: str
    points: int
    min: list[float]
    max: list[float]
    scale: list[float]
    offset: list[float]
    projection: str
    wkt: str
    attributes: list[AttributeInfo]
    nodes: int | None
    depth: int | None
    spacing: float | None


class Verdict(TypedDict):
    """What `verify` found. The dataset is sound if there are no `faults`."""

    points: int
    nodes: int
    faults: list[str]
    notes: list[str]


class Stage(TypedDict):
    """One stage of a job on a cluster."""

    name: str
    parts: int


class Plan(_Warned):
    """A job on Slurm that `convert` has not waited for."""

    work: str
    output: str
    inputs: int
    points: int
    stages: list[Stage]
    slurm_jobs: NotRequired[list[str]]
    script: NotRequired[str]


class PartFailure(TypedDict):
    """A part whose last run ended in an error."""

    part: int
    error: str


class StageStatus(Stage):
    """How far a stage has come. The parts that are `left` have neither failed nor ended."""

    done: int
    failed: list[PartFailure]
    left: list[int]


class JobStatus(TypedDict):
    """How far a job has come."""

    finished: bool
    stages: list[StageStatus]
