"""Whatever dies, and whenever, plain xarray opens the store and the next run makes it whole."""

import contextlib
import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client
from zarr.storage import LocalStore

import drift_cloud
from drift_cloud.files.locations import Location
from drift_cloud.pipeline import carrying_out, cluster, executor
from drift_cloud.pipeline.verify import verify
from drift_cloud.stores import lease
from tests.helpers import assert_same_stores, command_line, computed, save_run_file


@pytest.fixture
def undisturbed(wind_run, client, tmp_path):
    drift_cloud.run(wind_run, client, output=tmp_path / "undisturbed")
    return tmp_path / "undisturbed"


def assert_nothing_false(output, undisturbed):
    """If the store is published it opens, and every day that it calls done is right."""
    if (Path(output) / "nh/wind.zarr/zarr.json").exists():
        found = xr.open_zarr(f"{output}/nh/wind.zarr", chunks=None).load()
        done = found.isel(time=found.state.values == 1)
        xr.testing.assert_equal(done, xr.open_zarr(undisturbed / "nh/wind.zarr", chunks=None).sel(time=done.time))


def fail_after(writes, error, patch):
    """Let so many changes to storage through, and raise at every later one."""
    left = itertools.count(writes, -1)

    def guarded(original):
        def change(*arguments, **options):
            if next(left) <= 0:
                raise error
            return original(*arguments, **options)

        return change

    for owner, name in ((Location, "write_bytes"), (Location, "remove"), (LocalStore, "set")):
        if name != "remove" or not isinstance(error, OSError):
            patch.setattr(owner, name, guarded(getattr(owner, name)))
    return left


def run_here(jobs, _):
    return (list(zip(job.tasks, job.run(), strict=True)) for job in jobs)


@pytest.mark.slow
@pytest.mark.parametrize("extending", [False, True])
def test_a_run_killed_at_each_step_of_a_write(extending, wind_run, undisturbed, client, monkeypatch, tmp_path):
    # Tasks run here, one after another, so that each count of writes names one step.
    monkeypatch.setattr(executor, "_map_blocks", run_here)
    output, before = Path(wind_run["output"]), tmp_path / "before"
    before.mkdir()
    if extending:
        drift_cloud.run(wind_run, client, output=before, end="2020-01-06")
    for writes in itertools.count():
        shutil.copytree(before, output)
        with monkeypatch.context() as patch:
            left = fail_after(writes, RuntimeError("killed"), patch)
            try:
                drift_cloud.run(wind_run, client)
            except RuntimeError:
                # A killed process leaves a lease that is known to be dead; this one lives on.
                shutil.rmtree(output / ".leases", ignore_errors=True)
        assert_nothing_false(output, undisturbed)
        if extending:
            assert xr.open_zarr(output / "nh/wind.zarr").state[:6].values.tolist() == [1] * 6
        assert drift_cloud.run(wind_run, client).ok
        assert_same_stores(undisturbed, output)
        shutil.rmtree(output)
        if next(left) >= 0:
            break
    assert writes > 40


@pytest.mark.slow
def test_a_remaking_killed_at_each_write_loses_nothing_though_its_inputs_then_go(
    wind_run, client, monkeypatch, tmp_path
):
    monkeypatch.setattr(executor, "_map_blocks", run_here)
    run, output = wind_run | {"end": "2020-01-05"}, Path(wind_run["output"])
    drift_cloud.run(run, client, output=tmp_path / "old")
    source = next((tmp_path / "era5").iterdir())
    (2 * xr.load_dataset(source)).to_netcdf(source)
    drift_cloud.run(run, client, output=tmp_path / "new")
    old, new = (xr.open_zarr(tmp_path / name / "nh/wind.zarr", chunks=None).load() for name in ("old", "new"))
    states_seen = set()
    for writes in itertools.count():
        shutil.copytree(tmp_path / "old", output)
        with monkeypatch.context() as patch, contextlib.suppress(RuntimeError):
            left = fail_after(writes, RuntimeError("killed"), patch)
            drift_cloud.run(run, client)
        shutil.rmtree(output / ".leases", ignore_errors=True)
        assert drift_cloud.run(run | {"inputs": {"era5": str(tmp_path / "gone")}}, client).ok
        found = xr.open_zarr(output / "nh/wind.zarr", chunks=None).load()
        assert found.count().equals(old.count())
        for step in np.flatnonzero(found.state == 1):
            assert any(found.isel(time=step).equals(version.isel(time=step)) for version in (old, new))
        states_seen |= set(found.state.values.tolist())
        assert drift_cloud.run(run, client).ok
        xr.testing.assert_equal(xr.open_zarr(output / "nh/wind.zarr", chunks=None), new)
        shutil.rmtree(output)
        if next(left) >= 0:
            break
    assert (writes > 15, states_seen) == (True, {1, 4})


@pytest.mark.parametrize("writes", [0, 10, 30, 36])
def test_a_full_disk(writes, wind_run, undisturbed, client, monkeypatch):
    with monkeypatch.context() as patch:
        fail_after(writes, OSError(errno.ENOSPC, "No space left on device"), patch)
        with pytest.raises(ValueError, match=r"output cannot be used .*No space left"):
            drift_cloud.run(wind_run, client)
    assert_nothing_false(wind_run["output"], undisturbed)
    assert drift_cloud.run(wind_run, client).ok
    assert_same_stores(undisturbed, wind_run["output"])


def die_once_mid_chunk(marker):
    from drift_cloud.stores.store import Store

    write = Store.write_chunk

    def write_then_die(*arguments):
        write(*arguments)
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    Store.write_chunk = write_then_die


@pytest.mark.slow
def test_a_worker_killed_mid_chunk(wind_run, undisturbed, tmp_path):
    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, set_as_default=False
    ) as own:
        own.run(die_once_mid_chunk, tmp_path / "died")
        assert drift_cloud.run(wind_run, cluster=own.scheduler.address).ok
    assert (tmp_path / "died").exists()
    assert_same_stores(undisturbed, wind_run["output"])


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_real_signal_leaves_nothing_running_and_blocks_nothing(how, wind_run, undisturbed, client, tmp_path):
    run_file = save_run_file(tmp_path, wind_run | {"cluster": {"workers": 1}})
    # A test run that was started in the background ignores Ctrl-C, and its children would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command_line("run", run_file), stderr=subprocess.PIPE, text=True) as process:
        signal.signal(signal.SIGINT, previous)
        while not (tmp_path / "output/nh/wind.zarr/zarr.json").exists():
            assert process.poll() is None
            time.sleep(0.005)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        assert "Traceback" not in process.communicate(timeout=90)[1]
    assert process.returncode != 0
    assert not [child for child in psutil.wait_procs(children, timeout=30)[1] if child.status() != psutil.STATUS_ZOMBIE]
    assert_nothing_false(wind_run["output"], undisturbed)
    assert drift_cloud.run(wind_run, client).ok
    assert_same_stores(undisturbed, wind_run["output"])


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["workers start", "tasks run"])
def test_ctrl_c_at_a_terminal_prints_no_traceback(moment, wind_run, tmp_path):
    line = command_line("run", save_run_file(tmp_path, wind_run | {"cluster": {"workers": 1}}))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        signal.signal(signal.SIGINT, previous)

        def has_come():
            if moment == "tasks run":
                return (tmp_path / "output/nh/wind.zarr/zarr.json").exists()
            children = psutil.Process(process.pid).children()
            try:
                return any("spawn_main" in str(child.cmdline()) and child.cpu_times().user > 0.2 for child in children)
            except psutil.NoSuchProcess:
                # Imports start short-lived programs too.
                return False

        while not has_come():
            assert process.poll() is None
            time.sleep(0.005)
        children = psutil.Process(process.pid).children(recursive=True)
        # A terminal signals the whole group, workers and all.
        os.killpg(process.pid, signal.SIGINT)
        printed = process.communicate(timeout=90)[1]
    assert "Traceback" not in printed and "KeyboardInterrupt" not in printed
    assert process.returncode != 0
    assert not [child for child in psutil.wait_procs(children, timeout=30)[1] if child.status() != psutil.STATUS_ZOMBIE]


def test_a_cluster_that_loses_all_its_workers_is_not_awaited_for_ever(wind_run, monkeypatch):
    with Client(processes=False, n_workers=1, dashboard_address=None, set_as_default=False) as own:
        build = executor.build_graph

        def build_once_the_workers_have_gone(tasks):
            own.cluster.scale(0)
            while own.nthreads():
                time.sleep(0.01)
            return build(tasks)

        monkeypatch.setattr(executor, "build_graph", build_once_the_workers_have_gone)
        with pytest.raises(ValueError, match="has had no worker"):
            drift_cloud.run(wind_run | {"cluster": {"wait_seconds": 1}}, own)


def test_a_run_that_was_overtaken_before_it_took_the_output_plans_again(wind_run, undisturbed, client, monkeypatch):
    leased = carrying_out.leased

    def after_another_run(output):
        monkeypatch.setattr(carrying_out, "leased", leased)
        drift_cloud.run(wind_run, client, end="2020-01-06")
        return leased(output)

    monkeypatch.setattr(carrying_out, "leased", after_another_run)
    assert computed(drift_cloud.run(wind_run, client)) == {"wind": {"done": 4}}
    assert_same_stores(undisturbed, wind_run["output"])


@pytest.mark.slow
def test_two_runs_started_at_once(wind_run, undisturbed, tmp_path):
    line = command_line("run", save_run_file(tmp_path, wind_run | {"cluster": {"workers": 1}}))
    runs = [subprocess.Popen(line, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    messages = [run.communicate(timeout=200)[1] for run in runs]
    assert 0 in [run.returncode for run in runs]
    assert all(
        run.returncode == 0 or "another run is writing" in text for run, text in zip(runs, messages, strict=True)
    )
    assert_same_stores(undisturbed, wind_run["output"])


def test_only_one_of_many_holds_the_lease(tmp_path):
    holders, most = [], []

    def contend():
        try:
            with lease.leased(Location(str(tmp_path))):
                holders.append(1)
                time.sleep(0.05)
                most.append(len(holders))
                holders.pop()
        except ValueError:
            pass

    threads = [threading.Thread(target=contend) for _ in range(8)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert set(most) == {1}


def test_a_lease_from_another_machine_is_taken_over_only_once_it_lapses(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 0.05)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 1.0)
    machines = (f"machine {number}" for number in itertools.count())
    monkeypatch.setattr(lease, "_machine", lambda: next(machines))
    output = Location(str(tmp_path))
    with lease.leased(output) as first:
        with pytest.raises(ValueError, match="another run is writing"), lease.leased(output):
            pass
        abandoned = first.read_bytes()
    first.write_bytes(abandoned)
    with lease.leased(output), pytest.raises(ValueError, match="taken over"):
        lease.confirm(first)


@pytest.mark.parametrize("content", [b'{"machine": "a', b"{}", b"[]", b"\0\xff"])
def test_a_cut_lease_is_dead_and_a_stray_file_is_none(content, tmp_path):
    cut, stray = tmp_path / ".leases" / ("0" * 32), tmp_path / ".leases/.DS_Store"
    cut.parent.mkdir()
    for file in (cut, stray):
        file.write_bytes(content)
    with lease.leased(Location(str(tmp_path))):
        assert not cut.exists()
    assert list(stray.parent.iterdir()) == [stray]


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("harm", [Path.unlink, flip_a_byte, lambda path: path.write_bytes(b"")])
@pytest.mark.parametrize("key", ["wind_y/c/2/0/0", "time/c/0", "record/fingerprint/c/0"])
def test_verify_finds_damage_and_the_next_run_repairs_it(harm, key, wind_run, undisturbed, client):
    output = Location(str(shutil.copytree(undisturbed, wind_run["output"])))
    assert verify(output) == []
    harm(Path(output.url) / "nh/wind.zarr" / key)
    assert bool(verify(output)) != (harm is Path.unlink and key.startswith("record"))
    assert drift_cloud.run(wind_run, client).ok
    assert verify(output) == []
    assert_same_stores(undisturbed, output.url)


@pytest.mark.slow
def test_a_damaged_shard_is_repaired_without_redoing_its_dependants(winter_copy, winter_output, client):
    run_file, output = winter_copy
    flip_a_byte(output / "nh/tb/ssmis-f18.zarr/tb/c/0/1/0/0")
    assert "2019-11-01 to 2019-11-05" in verify(Location(str(output)))[0]
    assert computed(drift_cloud.run(run_file, client, output=output)) == {"tb/ssmis-f18": {"done": 5}}
    assert_same_stores(winter_output, output)


def test_extending_into_a_lost_chunk_does_not_hide_the_loss(wind_run, undisturbed, client):
    drift_cloud.run(wind_run, client, end="2020-01-06")
    Path(wind_run["output"], "nh/wind.zarr/wind_x/c/1/0/0").unlink()
    assert not drift_cloud.run(wind_run, client).ok
    assert_nothing_false(wind_run["output"], undisturbed)
    assert computed(drift_cloud.run(wind_run, client)) == {"wind": {"done": 2}}
    assert_same_stores(undisturbed, wind_run["output"])


def test_a_newer_store_format_is_refused(wind_run, undisturbed, client):
    root = undisturbed / "nh/wind.zarr/zarr.json"
    document = json.loads(root.read_text())
    document["attributes"]["format_version"] += 1
    root.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="newer format"):
        drift_cloud.run(wind_run, client, output=undisturbed, overwrite=True)


def test_another_version_on_the_cluster_is_refused_before_any_write(wind_run, client, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(ValueError, match=r"the scheduler has drift-cloud .* but this is 0.0.0"):
        drift_cloud.run(wind_run, client)
    assert not os.path.exists(wind_run["output"])


@pytest.mark.slow
def test_workers_that_cannot_see_the_storage_are_refused_before_any_write(wind_run):
    # Each process has a memory file system of its own.
    with Client(n_workers=1, host="127.0.0.1", dashboard_address=None, set_as_default=False) as own:
        with pytest.raises(ValueError, match="does not see the output"):
            drift_cloud.run(wind_run, own, output="memory://unshared")
        assert Location("memory://unshared/nh").children() == []
        Location("memory://winds/era5.nc").write_bytes(next(Path(wind_run["inputs"]["era5"]).iterdir()).read_bytes())
        with pytest.raises(ValueError, match="does not see the input"):
            drift_cloud.run(wind_run | {"inputs": {"era5": "memory://winds/*"}}, own)


def test_any_fsspec_store_will_do(wind_run, undisturbed, client):
    assert drift_cloud.run(wind_run, client, output="memory://record").ok
    assert_same_stores(undisturbed, "memory://record")


def test_unwritten_days_read_as_missing(wind_run, client):
    drift_cloud.run(wind_run | {"record_start": "2019-12-01"}, client)
    assert np.isnan(xr.open_zarr(f"{wind_run['output']}/nh/wind.zarr").wind_x.sel(time="2019-12")).all()
