"""What the client and a runner's process tell each other.

All of it travels as bytes, so that a scheduler needs no sinterkit, and a runner can compare its
software before it unpickles anything of ours.
"""

import pickle
import zlib
from typing import NamedTuple

import cloudpickle
import sinter

from ..jobs import Job
from .descents import Descended, DescentOrder


class Order(NamedTuple):
    """A shard ends with the batch that reaches any of these limits."""

    strong_id: str
    shots: int
    errors: int
    seconds: float


AnyOrder = Order | DescentOrder


class Done(NamedTuple):
    result: sinter.AnonTaskStats | Descended
    warnings: list[str]


class Failed(NamedTuple):
    cause: str
    traceback: str


def pack_job(job: Job) -> bytes:
    """cloudpickle also sends a decoder whose class is defined in a script or a notebook."""
    return zlib.compress(cloudpickle.dumps(job), level=1)


def unpack_job(packed: bytes) -> Job:
    job: Job = pickle.loads(zlib.decompress(packed))
    return job
