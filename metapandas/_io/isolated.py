"""Runs another library's reader in a process of its own, under a cap on memory and time.

A few hundred bytes of .ods or .rds can declare billions of cells, and compiled readers end the
whole process when they cannot allocate them or meet a damaged file. Here that is a MetaError.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from metapandas._errors import MetaError
from metapandas._io import limits
from metapandas._io.libraries import READERS

_WORKING_COPIES = 3


def read_in_isolation(kind: str, data: bytes, stored: int, encoding: str | None = None) -> Any:
    """What the reader of this kind of file returns."""
    reader = READERS[kind]
    if find_spec(reader.module) is None:
        raise MetaError(
            f"It is {reader.title}, which needs {reader.module.replace('_', '-')}: "
            'pip install "metapandas[files]".'
        )
    seconds = limits.FREE_SECONDS + stored // limits.BYTES_PER_SECOND
    memory = _WORKING_COPIES * limits.table_bytes(stored)
    folders = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-W", "ignore", "-c", f"import {__name__} as m; m.serve()"],
            input=pickle.dumps((kind, data, encoding, memory)),
            capture_output=True,
            timeout=seconds,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(folders)},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise MetaError(f"It is beyond the limit of {seconds} seconds. {limits.ADVICE}") from None
    except OSError as error:
        raise MetaError(f"Python could not be started to read it ({error}).") from None
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise MetaError(
            f"It is {reader.title} that is damaged, has a password, or is beyond the limit of "
            f"{memory:,} bytes of memory ({last}). Save it again, or as CSV."
        )
    limits.enforce(len(done.stdout), limits.table_bytes(stored), "bytes after decompression")
    return pickle.loads(done.stdout)


def serve() -> None:
    """In the other process: read the request from standard input, and write the result."""
    kind, data, encoding, memory = pickle.load(sys.stdin.buffer)
    reader = READERS[kind]
    __import__(reader.module)
    _cap_memory(memory)
    results, sys.stdout = sys.stdout.buffer, sys.stderr
    pickle.dump(reader.read(data, encoding), results)
    results.flush()


def _cap_memory(more: int) -> None:
    """Allow this many bytes beyond those in use. Only Linux enforces such a cap."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # A lower cap of the user's own cannot be raised, and stays.
        with suppress(OSError, ValueError):
            pages = int(Path("/proc/self/statm").read_text().split()[5])
            cap = pages * resource.getpagesize() + more
            resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
