"""One writer at a time on an output, on any storage that lists what was just written.

A run writes a file of its own under `.leases/`, then looks for others. Of two runs that start at once, at least one
sees the other and stands back. A lease is dead if its process is gone from this machine, or if it stops being renewed.
"""

import contextlib
import json
import os
import random
import re
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import psutil

from drift_cloud.errors import RequestError
from drift_cloud.files.locations import Location, is_remote

RENEWAL_SECONDS = 10.0
EXPIRY_SECONDS = 60.0
_ATTEMPTS = 4
_NAME = re.compile("[0-9a-f]{32}")


class LeaseLostError(RequestError):
    """Another run has taken the output over."""


def confirm(lease: Location) -> None:
    """Called before each write, so that the stragglers of a dead run cannot undo its successor's work."""
    if not lease.exists():
        raise LeaseLostError("another run has taken over this output, so this one stops")


@contextlib.contextmanager
def leased(output: Location) -> Iterator[Location]:
    """Hold the output for as long as the context lasts. Yields the lease, for `confirm`."""
    folder = output / ".leases"
    lease = folder / uuid.uuid4().hex
    stop = threading.Event()

    def keep_renewing() -> None:
        while not stop.wait(RENEWAL_SECONDS):
            # A renewal that storage refuses is made up for by the next.
            with contextlib.suppress(Exception):
                confirm(lease)
                _write(lease)

    renewer = threading.Thread(target=keep_renewing, daemon=True)
    try:
        _acquire(output, folder, lease)
        renewer.start()
        yield lease
    finally:
        stop.set()
        if renewer.is_alive():
            renewer.join()
        with contextlib.suppress(OSError):
            lease.remove()
            if not is_remote(folder.url):
                os.rmdir(folder.url)


def _acquire(output: Location, folder: Location, lease: Location) -> None:
    for _ in range(_ATTEMPTS):
        for rival in _leases_in(folder):
            if _is_alive(rival):
                break
            rival.remove()
        else:
            _write(lease)
            if _leases_in(folder) == [lease]:
                return
            lease.remove()
        time.sleep(random.SystemRandom().uniform(0.05, 0.4))
    raise RequestError(f"{output}: another run is writing here. Wait for it to end, or choose another output.")


def _leases_in(folder: Location) -> list[Location]:
    return [folder / name for name in folder.children() if _NAME.fullmatch(name)]


def _machine() -> str:
    """Names the space in which a process id means something: containers may share a host name."""
    namespace = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {psutil.boot_time():.0f} {namespace.readlink() if namespace.exists() else ''}"


def _write(lease: Location) -> None:
    holder = {"machine": _machine(), "process": os.getpid(), "started": psutil.Process().create_time()}
    lease.write_bytes(json.dumps(holder | {"renewed": time.time()}).encode())


def _is_alive(lease: Location) -> bool:
    content = lease.read_bytes()
    try:
        holder = json.loads(content or b"")
        machine, process_id, started, renewed = (holder[key] for key in ("machine", "process", "started", "renewed"))
    except (ValueError, KeyError, TypeError):
        # A living run writes its lease whole.
        return False
    if machine == _machine():
        try:
            process = psutil.Process(process_id)
            return bool(abs(process.create_time() - started) < 2 and process.status() != psutil.STATUS_ZOMBIE)
        except psutil.NoSuchProcess:
            return False
    # Clocks may differ by minutes, so a recent lease is watched for renewal and not judged by its date.
    if time.time() - renewed > 60 * EXPIRY_SECONDS:
        return False
    deadline = time.monotonic() + EXPIRY_SECONDS
    while time.monotonic() < deadline:
        time.sleep(RENEWAL_SECONDS / 10)
        if (latest := lease.read_bytes()) != content:
            return latest is not None
    return False
