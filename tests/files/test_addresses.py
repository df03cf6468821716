"""No secret in an address, a storage option or a run file's faulty line is shown or stored."""

import json
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import drift_cloud
from drift_cloud.files.addresses import safe_address
from drift_cloud.files.locations import Location
from drift_cloud.site.building import build_site
from tests.helpers import computed
from tests.servers import file_server

ADDRESSES = {
    "https://host/a.nc?SECRET": "https://host/a.nc",
    "https://host/a.nc?token=SEC'RET&b=SEC RET": "https://host/a.nc",
    "https://host/a.nc#SECRET": "https://host/a.nc",
    "https://host/a.nc?mail=SEC@RET": "https://host/a.nc",
    "https://me:SEC/RET@host:8080/a.nc": "https://host:8080/a.nc",
    "https://me:SEC@RET@host/a.nc?SEC@RET": "https://host/a.nc",
    "https://me:SEC?RET@host/a.nc": "https://host/a.nc",
    "https://me:1234/SECRET@host/a.nc": "https://***@host/a.nc",
    "s3://KEY:SEC/RET@bucket/run": "s3://bucket/run",
    "s3://KEY:SECRET": "s3://***",
    "s3://bucket/a.nc?versionId=SECRET": "s3://bucket/a.nc",
    "abfs://container/a.nc?SECRET": "abfs://container/a.nc",
    "zip://*.nc::ftp://me:SECRET@host/a.zip": "zip://*.nc::ftp://host/a.zip",
}
SAFE = ["/data/me@lab/a?.nc", "s3://bucket/me@lab/a_??.nc", "http://[::1]:80/a.nc", "s3://b-{date:%Y}/{date:%m}/*"]


@pytest.mark.parametrize(("address", "shown"), [*ADDRESSES.items(), *zip(SAFE, SAFE, strict=True)])
def test_only_scheme_host_and_path_are_shown(address, shown):
    assert str(Location(address)) == safe_address(shown) == shown
    assert Location(address).explain(OSError(f"404, url='{address}'")).startswith(f"OSError: 404, url='{shown}")
    assert "SEC" not in Location(address).explain(OSError(f"404, url='{address}', {address!r}"))


@given(st.text("SECRT/'\"=&:%+ ", min_size=1), st.text("SECRT/'\"=&:%+ @?#", min_size=1))
def test_any_password_and_any_query(password, query):
    assert safe_address(f"https://me:S{password}@host/a.nc?{query}") == "https://host/a.nc"


def test_another_address_in_a_message_loses_its_query():
    error = OSError("redirected to 'https://other:443/a.nc?sig=SEC'RET', at 'http://127.0.0.1:80'.")
    expected = "OSError: redirected to 'https://other:443/a.nc', at 'http://127.0.0.1:80'."
    assert Location("https://host/a.nc").explain(error) == expected


@pytest.mark.parametrize("key", ["output", "inputs"])
@pytest.mark.parametrize(
    ("address", "advice"),
    [("s3://KEY:SEC/RET@bucket/run", "storage_options"), ("http://me:SEC/RET@127.0.0.1/{date:%Y}.nc", "%2F")],
)
def test_a_login_that_cannot_work_is_refused_before_any_request(key, address, advice, wind_run):
    with pytest.raises(ValueError, match=advice) as caught:
        drift_cloud.run(wind_run | {key: address if key == "output" else {"era5": address}})
    assert not any(part in str(caught.value) for part in ("KEY", "SEC", "RET"))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("storage_options: {secret: *SECRET}", "line 2: found undefined alias. Put a value"),
        ("storage_options: {secret: !SECRET x}", "line 2: could not determine a constructor for the tag. Put"),
        ("storage_options: {secret: !SEC!RET x}", "line 2: found undefined tag handle"),
        ("storage_options: {secret: 'SECRET' x}", "line 2: expected ',' or '}', but got '<scalar>'"),
        ("storage_options: {secret:SECRET, secret:SECRET}", "line 2: 'secret:...' is given twice"),
        ("inputs: {era5: {path: a, secret:SECRET}}", "unknown key 'inputs.era5.secret:...'"),
    ],
)
def test_a_faulty_line_of_a_run_file_is_not_quoted(line, expected, tmp_path):
    (tmp_path / "run.yaml").write_text(f"hemisphere: nh\n{line}\n")
    with pytest.raises(ValueError, match=expected) as caught:
        drift_cloud.run(tmp_path / "run.yaml")
    assert "SEC" not in str(caught.value)


def test_secrets_reach_no_store_or_site_and_leave_those_that_had_them(wind_run, client, tmp_path):
    source, root = next((tmp_path / "era5").iterdir()), Path(wind_run["output"]) / "nh/wind.zarr/zarr.json"
    shutil.copy(source, source.with_name("2020.nc"))

    def written():
        build_site(wind_run["output"], str(tmp_path / "site"), end="2020-01-01")
        files = [*(tmp_path / "site").rglob("*.js"), *Path(wind_run["output"]).rglob("*.json")]
        return b"".join(path.read_bytes() for path in files)

    with file_server(source.parent) as server:
        address = f"{server.url}/{{date:%Y}}.nc?dummy'token"
        run = wind_run | {"inputs": {"era5": address}}
        assert drift_cloud.run(run, client).ok
        assert b"dummy" not in written()
        document = json.loads(root.read_text())
        document["attributes"]["sources"] = json.dumps({"era5": [address]})
        root.write_text(json.dumps(document))
        assert written().count(b"dummy") == 1
        assert computed(drift_cloud.run(run, client)) == {}
    assert b"dummy" not in written()
