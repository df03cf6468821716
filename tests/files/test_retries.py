"""Remote files on a loopback server that fails, stalls and asks for pauses."""

import email.utils
import gc
import itertools
import threading
import time
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from fsspec.asyn import get_loop, sync
from werkzeug.wrappers import Response

import drift_cloud
from drift_cloud.files import retries
from drift_cloud.files.locations import Location
from drift_cloud.files.opening import InputFile, with_file
from tests.helpers import assert_same_stores, command, save_run_file
from tests.servers import file_server


@pytest.fixture
def server(winds):
    with file_server(winds[0]) as served:
        served.failure = Response(status=503)
        yield served


def is_range(environment):
    return "HTTP_RANGE" in environment


def fail_once(server, failure, chosen=is_range):
    count = itertools.count()
    server.failure, server.failure_rate = failure, 1
    server.can_fail = lambda environment: chosen(environment) and next(count) == 0


@pytest.mark.parametrize("name", ["wind.nc", "wind.zarr"])
def test_each_request_is_retried_by_itself(name, server, winds, monkeypatch):
    monkeypatch.setattr(retries, "_backoff_seconds", lambda failures: 0)
    server.failure_rate = 0.6
    np.testing.assert_array_equal(drift_cloud.read(f"{server.url}/{name}").u10, winds[1])
    assert server.failures >= 3
    ranges = [asked for *_, asked in server.requests if asked]
    assert len(ranges) - len(set(ranges)) <= server.failures


@pytest.mark.parametrize("as_date", [False, True])
def test_a_pause_that_the_server_asks_for_is_kept(as_date, server, monkeypatch):
    pauses = []
    monkeypatch.setattr(retries, "time", SimpleNamespace(**vars(time) | {"sleep": pauses.append}))
    asked = email.utils.formatdate(time.time() + 40, usegmt=True) if as_date else "40"
    fail_once(server, Response(status=429, headers={"Retry-After": asked}))
    assert Location(f"{server.url}/wind.nc").read_range(1, 4) == b"HDF"
    assert len(pauses) == 1
    assert 30 < pauses[0] <= 40


def test_a_request_that_gets_no_answer_is_given_up_and_made_again(server, monkeypatch):
    monkeypatch.setattr(retries, "DEADLINE_SECONDS", 1)
    released, answered = threading.Event(), threading.Event()

    def stall(*request):
        released.wait(60)
        answered.set()
        return Response(status=503)(*request)

    fail_once(server, stall)
    assert Location(f"{server.url}/wind.nc").read_range(1, 4) == b"HDF"
    assert (server.failures, answered.is_set()) == (1, False)
    released.set()


def test_an_outage_names_the_file_and_is_never_an_absent_one(server, monkeypatch):
    monkeypatch.setattr(retries, "PATIENCE_SECONDS", 0.5)
    server.failure_rate = 1
    with pytest.raises(OSError, match="503"):
        Location(f"{server.url}/wind.nc").exists()
    server.can_fail = is_range
    with pytest.raises(ValueError, match=r"wind\.nc: cannot be read .*503"):
        drift_cloud.read(f"{server.url}/wind.nc")
    assert gc.isenabled()


@pytest.mark.parametrize("status", [403, 404])
def test_a_lasting_refusal_is_not_repeated(status, server):
    server.failure, server.failure_rate = Response(status=status), 1
    with pytest.raises(Exception, match=r"403|wind\.nc"):
        Location(f"{server.url}/wind.nc").read_range(0, 4)
    assert len(server.requests) == 1


def test_a_connection_that_breaks_off_is_made_again(server, winds):
    def break_off(environment, respond):
        respond("206 Partial Content", [("Content-Length", "1000"), ("Connection", "close")])
        return [b"too little"]

    fail_once(server, break_off)
    np.testing.assert_array_equal(drift_cloud.read(f"{server.url}/wind.nc").u10, winds[1])
    assert server.failures == 1


def test_an_absent_object_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(retries, "_backoff_seconds", lambda failures: 0)
    assert Location("memory://nowhere/nothing").read_bytes() is None


def test_h5py_objects_are_never_freed_on_the_thread_that_fetches(server, winds):
    freed_on = []

    class Cycle:
        def __init__(self):
            self.itself, self.file = self, h5py.File(winds[0] / "wind.nc")

        def __del__(self):
            freed_on.append(threading.current_thread().name)

    async def allocate():
        return len([[] for _ in range(100_000)])

    def leave_garbage(container):
        Cycle()
        sync(get_loop(), allocate)

    with_file(InputFile(f"{server.url}/wind.nc"), leave_garbage)
    assert "fsspecIO" not in freed_on
    gc.collect()
    assert len(freed_on) == 1


@pytest.mark.slow
def test_real_concentration_fuses_twenty_times_though_ranges_fail(data, client, tmp_path, monkeypatch):
    monkeypatch.setattr(retries, "_backoff_seconds", lambda failures: 0.001)

    def fusing(path):
        days = {"hemisphere": "nh", "start": "2017-09-01", "end": "2017-10-31"}
        return days | {"fusion": {"concentration": {"osi-450": path}}}

    drift_cloud.run(fusing(str(data / "record/conc_nh_2017.nc")), client, output=tmp_path / "local")
    with file_server(data / "record") as served:
        served.failure, served.failure_rate, served.can_fail = Response(status=503), 0.15, is_range
        run = fusing(f"{served.url}/conc_nh_2017.nc")
        result = command("run", save_run_file(tmp_path, run), "--output", tmp_path / "0")
        assert result.returncode == 0, result.stdout + result.stderr
        for attempt in range(1, 20):
            assert drift_cloud.run(run, client, output=tmp_path / str(attempt)).ok
    assert served.failures >= 20
    for attempt in (0, 19):
        assert_same_stores(tmp_path / "local", tmp_path / str(attempt))
