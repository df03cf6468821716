import itertools
import shutil
import subprocess
import sys
import uuid
from pathlib import Path
from types import SimpleNamespace

import fsspec
import pytest
import xarray as xr
import yaml
from botocore import retryhandler
from zarr.core.sync import sync

import drift_cloud
from drift_cloud.files import retries
from drift_cloud.files.locations import Location
from drift_cloud.files.zarr_stores import zarr_store
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings
from drift_cloud.site.building import build_site
from tests.gateway import gateway_server
from tests.helpers import assert_same_stores, code_blocks, command, computed, save_run_file
from tests.pods import assert_tracks_the_1997_pair, listening_hosts, memory_limits
from tests.servers import S3_ENVIRONMENT, file_server, s3_server


@pytest.fixture(scope="module")
def s3():
    with pytest.MonkeyPatch.context() as patch, s3_server() as server:
        for name, value in S3_ENVIRONMENT.items():
            patch.setenv(name, value)
        server.options = {"endpoint_url": server.url, "key": "dummy-own-key", "secret": "dummy-own-secret"}
        server.files = fsspec.filesystem("s3", **server.options, use_listings_cache=False)
        yield server


@pytest.fixture
def bucket(s3):
    s3.failure_rate, name = 0, uuid.uuid4().hex
    s3.files.mkdir(name)
    return f"s3://{name}"


@pytest.fixture
def gateway(s3, tmp_path):
    with gateway_server(tmp_path, ["AWS_EC2_METADATA_DISABLED", "AWS_DEFAULT_REGION"]) as server:
        yield server.url


def in_bucket(pattern, bucket, s3):
    return {"path": f"{bucket}/inputs/{pattern}", "storage_options": s3.options}


@pytest.mark.slow
def test_the_chain_through_gateway_and_s3_equals_a_local_run(
    winter_inputs, winter_output, s3, bucket, gateway, tmp_path
):
    s3.files.put(f"{winter_inputs.parent}/", f"{bucket}/inputs/", recursive=True)
    run = yaml.safe_load(winter_inputs.read_text())
    imagery = {name: in_bucket(pattern, bucket, s3) for name, pattern in run["inputs"].pop("imagery").items()}
    run["inputs"] = {name: in_bucket(pattern, bucket, s3) for name, pattern in run["inputs"].items()} | {
        "imagery": imagery
    }
    run |= {"storage_options": s3.options, "cluster": {"workers": 2, "gateway": {"address": gateway, "auth": "basic"}}}
    s3.requests.clear()
    result = command("run", save_run_file(tmp_path, run), "--cluster", "gateway", "--output", f"{bucket}/output")
    assert result.returncode == 0, result.stderr + result.stdout
    assert f"Dashboard: {gateway}" in result.stderr
    listings = [query for _, _, query, _ in s3.requests if "prefix=inputs" in query and "max-keys=1" not in query]
    assert len(listings) == len(set(listings))
    assert_same_stores(winter_output, f"{bucket}/output", s3.options)
    listing = f"import dask_gateway; print(dask_gateway.Gateway('{gateway}', auth='basic').list_clusters())"
    assert subprocess.run([sys.executable, "-c", listing], capture_output=True).stdout == b"[]\n"
    written = b"".join(s3.files.cat(s3.files.find(f"{bucket}/output")).values())
    assert b"dummy-own" not in written + result.stdout.encode() + result.stderr.encode()


@pytest.mark.slow
def test_a_closed_gateway_cluster_prints_no_traceback(tmp_path):
    script = """
import gc, sys
from drift_cloud.pipeline.cluster import Cluster, ClusterSettings

with Cluster(ClusterSettings(use="gateway", workers=1, gateway={"address": sys.argv[1]})) as cluster:
    cluster.client()
del cluster
gc.collect()
"""
    with gateway_server(tmp_path, []) as server:
        result = subprocess.run([sys.executable, "-c", script, server.url], capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.slow
def test_the_documented_gateway_example_tracks_the_1997_pair(shared, s3, tmp_path):
    (text,) = [text for _, text in code_blocks("docs/guides/cluster.md") if "gateway:" in text]
    s3.failure_rate = 0
    s3.files.mkdir("my-bucket")
    with gateway_server(tmp_path, S3_ENVIRONMENT) as server:
        text = text.replace("https://gateway.example.org", server.url).replace("https://s3.example.org", s3.url)
        example = yaml.safe_load(text)
        assert "example.org" not in text
        with Cluster(ClusterSettings(**example["cluster"])) as cluster:
            client = cluster.client()
            client.wait_for_workers(example["cluster"]["workers"][0], timeout=120)
            assert set(memory_limits(client)) == {example["cluster"]["gateway"]["options"]["worker_memory"] * 2**30}
            assert_tracks_the_1997_pair(shared, client, **example)
            assert listening_hosts(server) == {"127.0.0.1"}


def on_s3(wind_run, bucket, s3):
    s3.files.put(wind_run["inputs"]["era5"], f"{bucket}/inputs/era5", recursive=True)
    return wind_run | {
        "inputs": {"era5": in_bucket("era5/*", bucket, s3)},
        "output": f"{bucket}/out",
        "storage_options": s3.options,
    }


@pytest.mark.slow
def test_one_request_in_twenty_failing_changes_nothing(wind_run, client, s3, bucket, monkeypatch):
    # botocore draws the length of its pauses from this.
    monkeypatch.setattr(retryhandler, "random", SimpleNamespace(random=lambda: 0.001))
    drift_cloud.run(wind_run, client)
    run = on_s3(wind_run, bucket, s3)
    s3.failure_rate, s3.failures = 0.05, 0
    assert drift_cloud.run(run, client, end="2020-01-06").ok
    assert drift_cloud.run(run, client).ok
    assert computed(drift_cloud.run(run, client)) == {}
    s3.failure_rate = 0
    assert s3.failures >= 8
    assert_same_stores(wind_run["output"], run["output"], s3.options)
    s3.files.rm(f"{bucket}/out/nh/wind.zarr/wind_x/c/1/0/0")
    assert command("status", "--verify", save_run_file(Path(wind_run["output"]), run)).returncode == 1
    assert computed(drift_cloud.run(run, client)) == {"wind": {"done": 4}}


def test_only_the_needed_byte_ranges_are_read(s3, bucket, tmp_path):
    maps = xr.Dataset(
        {name: (("time", "latitude", "longitude"), [[[1.0] * 1000] * 500]) for name in ("u10", *"abcdefgh")}
    )
    axes = {"latitude": [step / 10 for step in range(500)], "longitude": [step / 10 for step in range(1000)]}
    maps.assign_coords(**axes, time=("time", [0], {"units": "hours since 2020-01-01"})).to_netcdf(tmp_path / "large.nc")
    s3.files.put(str(tmp_path / "large.nc"), f"{bucket}/large.nc")
    s3.requests.clear()
    assert drift_cloud.read(f"{bucket}/large.nc", s3.options).u10.mean() == 1
    ranges = [
        asked.removeprefix("bytes=").split("-") for method, _, _, asked in s3.requests if method == "GET" and asked
    ]
    assert 4e6 < sum(int(last) - int(first) for first, last in ranges) < 0.4 * (tmp_path / "large.nc").stat().st_size


def test_storage_errors_are_one_message_without_credentials(wind_run, s3, bucket, client):
    with pytest.raises(ValueError, match="s3://no-such-bucket/out") as caught:
        drift_cloud.run(wind_run | {"output": "s3://no-such-bucket/out", "storage_options": s3.options}, client)
    assert "dummy-own" not in str(caught.value)


@pytest.mark.parametrize("place", ["output", "input"])
@pytest.mark.parametrize(
    "option", [{"endpont": "x"}, {"client_kwargs": "dummy"}, {"config_kwargs": 3}, {"secret:dummy-SECRET": None}]
)
def test_a_mistyped_storage_option_gets_one_message(place, option, wind_run, s3, bucket, client):
    options = s3.options | option
    wrong = {"inputs": {"era5": {"path": f"{bucket}/*", "storage_options": options}}}
    with pytest.raises(ValueError, match=f"{bucket}.*storage_options") as caught:
        drift_cloud.run(
            wind_run | (wrong if place == "input" else {"output": bucket, "storage_options": options}), client
        )
    assert "SECRET" not in str(caught.value)


def test_http_inputs_and_outages(wind_run, client, tmp_path, monkeypatch):
    monkeypatch.setattr(retries, "PATIENCE_SECONDS", 1)
    source = next((tmp_path / "era5").iterdir())
    shutil.copy(source, source.with_name("2020.nc"))

    drift_cloud.run(wind_run, client)
    with file_server(source.parent) as server:
        url = server.url.replace("//", "//me:dummy-password@")
        run = wind_run | {
            "inputs": {"era5": f"{url}/{{date:%Y}}.nc?token=dummy-token"},
            "output": str(tmp_path / "http"),
        }
        assert drift_cloud.run(run, client).ok
        assert computed(drift_cloud.run(run, client)) == {}
        server.failure_rate = 1
        with pytest.raises(ValueError, match="cannot be listed") as caught:
            drift_cloud.run(run, client)
    assert_same_stores(wind_run["output"], run["output"])
    written = b"".join(path.read_bytes() for path in (tmp_path / "http").rglob("*") if path.is_file())
    assert b"dummy-" not in written + str(caught.value).encode()


@pytest.mark.slow
def test_a_site_in_a_bucket_has_the_media_types_that_browsers_need(service, s3, bucket):
    s3.files.put(f"{service.output}/", f"{bucket}/output/", recursive=True)
    service.settings |= {"output": f"{bucket}/output", "storage_options": s3.options}
    assert build_site(str(service.run_file), f"{bucket}/site").drawn == 11
    types = {path.rpartition(".")[2]: s3.files.info(path, refresh=True) for path in s3.files.find(f"{bucket}/site")}
    types = {ending: info["ContentType"].replace("application/", "text/") for ending, info in types.items()}
    assert types == {
        "html": "text/html",
        "css": "text/css",
        "js": "text/javascript",
        "png": "image/png",
        "svg": "image/svg+xml",
    }
    index = s3.files.cat(f"{bucket}/site/data/site.js")
    assert f"{bucket}/output/nh/age.zarr".encode() in index
    assert b"dummy-own" not in index
    assert build_site(str(service.run_file), f"{bucket}/site").drawn == 0


@pytest.mark.parametrize("name", ["run[1]", "run?", "run*"])
def test_an_outputs_name_is_never_taken_for_a_pattern(name, s3, bucket):
    ours, theirs = (Location(f"{bucket}/{folder}/nh/wind.zarr", s3.options) for folder in (name, "run1"))
    for store, key in itertools.product((ours, theirs), ("zarr.json", "state/c/0", "wind_x/c/0")):
        (store / key).write_bytes(b"kept")
    sync(zarr_store(ours).delete("state/c/0"))
    assert ours.children() == ["wind_x", "zarr.json"]
    ours.remove(recursive=True)
    assert (ours.children(), theirs.children()) == ([], ["state", "wind_x", "zarr.json"])


@pytest.mark.slow
def test_a_run_and_an_overwrite_beside_an_output_that_their_name_would_match(wind_run, client, s3, bucket):
    run = wind_run | {"storage_options": s3.options, "end": "2020-01-02"}
    assert drift_cloud.run(run, client, output=f"{bucket}/run1").ok
    before = s3.files.find(f"{bucket}/run1", detail=True)
    assert drift_cloud.run(run, client, output=f"{bucket}/run[1]").ok
    assert drift_cloud.run(
        run | {"wind": {"longest_gap_hours": 7}}, client, output=f"{bucket}/run[1]", overwrite=True
    ).ok
    assert s3.files.find(f"{bucket}/run1", detail=True) == before
    assert drift_cloud.open_record(f"{bucket}/run[1]", s3.options)["nh/wind"].wind_x.count()
