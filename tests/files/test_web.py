"""Servers with logins, proxies, packed files and no ranges, all on loopback."""

import bz2
import os

import numpy as np
import pytest
import xarray as xr
from werkzeug.utils import redirect
from werkzeug.wrappers import Request, Response

import drift_cloud
from drift_cloud.files import web, web_filesystem
from drift_cloud.files.locations import Location
from tests.servers import file_server, files_of, serving


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.delenv(web.TOKEN_VARIABLE, raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))


@pytest.fixture
def earthdata(winds, monkeypatch):
    """An archive that sends strangers to a login on another host, and knows them by a cookie afterwards."""

    @Request.application
    def login(request):
        given = request.authorization
        if given and ((given.username, given.password) == ("me", "dummy-password") or given.token == "dummy-token"):
            return redirect(f"{request.args['back']}?code=granted")
        return Response("<html>Please log in</html>", content_type="text/html")

    @Request.application
    def archive(request):
        authorizations.append(request.headers.get("Authorization"))
        if request.cookies.get("session") == login_url:
            return files_of(winds[0])
        if "code" not in request.args:
            return redirect(f"{login_url}/authorize?back={request.base_url}")
        reply = redirect(request.base_url)
        reply.set_cookie("session", login_url)
        return reply

    authorizations = []
    monkeypatch.setattr(web_filesystem, "_EARTHDATA_LOGIN", "localhost")
    monkeypatch.setattr(web_filesystem, "_is_earthdata", lambda url: url.host == "localhost")
    with serving(login) as logins, serving(archive) as server:
        login_url = logins.url.replace("127.0.0.1", "localhost")
        server.logins, server.authorizations = logins.requests, authorizations
        yield server


@pytest.mark.parametrize("name", ["wind.nc", "wind.zarr"])
@pytest.mark.parametrize("how", ["netrc", "variable"])
def test_an_earthdata_login_is_shown_only_to_earthdata(how, name, earthdata, winds, monkeypatch, tmp_path):
    if how == "netrc":
        (tmp_path / "netrc").write_text("machine localhost login me password dummy-password\n")
    else:
        monkeypatch.setenv(web.TOKEN_VARIABLE, "dummy-token")
    np.testing.assert_array_equal(drift_cloud.read(f"{earthdata.url}/{name}").u10, winds[1])
    assert set(earthdata.authorizations) == {None}
    assert len(earthdata.logins) == 1 or name == "wind.zarr"


def test_a_token_among_the_options_reaches_the_login_though_there_is_a_netrc(earthdata, winds, tmp_path):
    (tmp_path / "netrc").write_text("default login anonymous password nothing\n")
    options = {"headers": {"Authorization": "Bearer dummy-token"}}
    np.testing.assert_array_equal(drift_cloud.read(f"{earthdata.url}/wind.nc", options).u10, winds[1])


def test_a_token_among_the_options_follows_no_redirect_to_a_stranger():
    seen = []

    @Request.application
    def stranger(request):
        seen.append(request.headers.get("Authorization"))
        return Response("content")

    with serving(stranger) as elsewhere, serving(redirect(elsewhere.url)) as server:
        assert Location(f"{server.url}/file", {"headers": {"Authorization": "Bearer dummy-token"}}).read_bytes()
    assert seen == [None]


def test_a_login_page_is_not_taken_for_the_file(earthdata):
    with pytest.raises(ValueError, match=r"wind\.nc: .*needs an Earthdata login.*netrc.*EARTHDATA_TOKEN"):
        drift_cloud.read(f"{earthdata.url}/wind.nc")


@pytest.mark.parametrize(
    ("url", "trusted"),
    [
        ("https://urs.earthdata.nasa.gov/oauth", True),
        ("https://data.nsidc.earthdatacloud.nasa.gov/file", True),
        ("http://urs.earthdata.nasa.gov/oauth", False),
        ("https://urs.earthdata.nasa.gov.example.org/oauth", False),
    ],
)
def test_which_addresses_count_as_earthdata(url, trusted):
    assert web_filesystem._is_earthdata(web_filesystem.yarl.URL(url)) == trusted


@pytest.mark.parametrize("name", ["wind.nc", "wind.zarr"])
def test_a_proxy_comes_from_the_environment(name, winds, monkeypatch):
    with file_server(winds[0]) as proxy, serving(Response(status=403)) as unreachable:
        monkeypatch.setenv("http_proxy", proxy.url)
        np.testing.assert_array_equal(drift_cloud.read(f"{unreachable.url}/{name}").u10, winds[1])
    assert not unreachable.requests


@pytest.mark.parametrize("takes_head", [True, False])
def test_a_server_without_ranges_sends_a_large_file_once(takes_head, winds):
    @Request.application
    def plain(request):
        if request.method == "HEAD" and not takes_head:
            return Response(status=405)
        return Response((winds[0] / "wind.nc").read_bytes())

    with serving(plain) as server:
        np.testing.assert_array_equal(drift_cloud.read(f"{server.url}/wind.nc").u10, winds[1])
    assert len(server.requests) == (3 if takes_head else 4)


def test_an_absent_file_costs_one_request(winds):
    with file_server(winds[0]) as server:
        assert not Location(f"{server.url}/nothing.nc").exists()
    assert len(server.requests) == 1


def test_bzip2_is_unpacked_and_a_cut_one_is_named(wind_run, tmp_path):
    plain = next((tmp_path / "era5").iterdir())
    packed = bz2.compress(plain.read_bytes())
    (tmp_path / "wind.nc.bz2").write_bytes(packed)
    xr.testing.assert_equal(drift_cloud.read(tmp_path / "wind.nc.bz2"), drift_cloud.read(plain))
    (tmp_path / "wind.nc.bz2").write_bytes(packed[:-100])
    with pytest.raises(ValueError, match=r"wind\.nc\.bz2: cannot be read .*ended before"):
        drift_cloud.read(tmp_path / "wind.nc.bz2")
