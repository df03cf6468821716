"""HTTP as archives speak it: logins, proxies, and answers that fsspec would misread."""

import os
from collections.abc import Mapping
from typing import Any

import aiohttp
import yarl
from fsspec.implementations.http import HTTPFileSystem

from drift_cloud.files.web import TOKEN_VARIABLE, RangesIgnoredError

_EARTHDATA_DOMAINS = (".earthdata.nasa.gov", ".earthdatacloud.nasa.gov", ".eosdis.nasa.gov")
_EARTHDATA_LOGIN = "urs.earthdata.nasa.gov"
_ABSENT = (404, 410)
# A signed address is often valid for GET alone.
_HEAD_REFUSED = (400, 403, 405, 501)


def session_options(url: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A user's options for fsspec, with a session that follows logins and the environment's proxies."""
    if "get_client" in options:
        return dict(options)
    headers, authorization = _split_authorization(options.get("headers", {}))
    session = dict(options.get("client_kwargs", {}))
    session["headers"], of_session = _split_authorization(session.get("headers", {}))
    session |= {"origin": str(yarl.URL(url).origin()), "authorization": authorization or of_session}
    return {**options, "headers": headers, "client_kwargs": session, "get_client": _open_session}


class WebFileSystem(HTTPFileSystem):
    async def _info(self, url: str, **_: Any) -> dict[str, Any]:
        """Unlike fsspec's, this takes one request for an absent file, and no other failure for an absence."""
        session, headers = await self.set_session(), {**self.kwargs.get("headers", {}), "Accept-Encoding": "identity"}
        options = {"allow_redirects": True, **self.kwargs, "headers": headers}
        for method in ("HEAD", "GET"):
            async with session.request(method, self.encode_url(url), **options) as reply:
                if method == "HEAD" and reply.status in _HEAD_REFUSED:
                    continue
                self._raise_not_found_for_status(reply, url)
                size = reply.content_length if reply.headers.get("Content-Encoding", "identity") == "identity" else None
                if size is not None:
                    break
        stamps = {name: reply.headers[name] for name in ("ETag", "Last-Modified") if name in reply.headers}
        return {"name": url, "type": "file", "size": size, **stamps}

    async def _cat_file(self, url: str, start: int | None = None, end: int | None = None, **_: Any) -> bytes:
        if start is None or end is None:
            return bytes(await super()._cat_file(url, start, end))
        headers = {**self.kwargs.get("headers", {}), "Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "identity"}
        session = await self.set_session()
        async with session.get(self.encode_url(url), **self.kwargs | {"headers": headers}) as reply:
            self._raise_not_found_for_status(reply, url)
            if reply.status != 206:
                raise RangesIgnoredError(url)
            return bytes(await reply.read())

    def _raise_not_found_for_status(self, response: aiohttp.ClientResponse, url: str) -> None:
        host = response.url.host
        if host == _EARTHDATA_LOGIN and response.status < 500 and response.status != 429:
            # Its login page comes with the status 200.
            raise PermissionError(f"needs an Earthdata login: put {host} in ~/.netrc, or set {TOKEN_VARIABLE}")
        if response.status == 401:
            raise PermissionError(f"401: needs a login for {host}, in ~/.netrc or under storage_options")
        if response.status in _ABSENT:
            raise FileNotFoundError(url)
        try:
            response.raise_for_status()
        except aiohttp.ClientResponseError as error:
            raise OSError(f"the server answers {error.status} {error.message}") from error


async def _open_session(origin: str, authorization: str | None, **options: Any) -> aiohttp.ClientSession:
    async def authorise(request: aiohttp.ClientRequest, send: Any) -> Any:
        # For each hop, since aiohttp drops the header on the way to a login, and refuses it beside a .netrc.
        if authorization and (str(request.url.origin()) == origin or _is_earthdata(request.url)):
            request.headers["Authorization"] = authorization
        elif (token := os.environ.get(TOKEN_VARIABLE)) and _is_earthdata(request.url):
            request.headers["Authorization"] = f"Bearer {token.strip()}"
        return await send(request)

    defaults: dict[str, Any] = {
        "trust_env": True,
        "middlewares": (authorise,),
        # Without `unsafe`, a server that is named by its address cannot keep a login.
        "cookie_jar": aiohttp.CookieJar(unsafe=True),
        # Each request has a deadline of ours, by its size. aiohttp's would end any after five minutes.
        "timeout": aiohttp.ClientTimeout(total=None, sock_connect=30),
    }
    return aiohttp.ClientSession(**defaults | options)


def _is_earthdata(url: yarl.URL) -> bool:
    return url.scheme == "https" and (url.host or "").endswith(_EARTHDATA_DOMAINS)


def _split_authorization(headers: Mapping[str, str]) -> tuple[dict[str, str], str | None]:
    others = {name: value for name, value in headers.items() if name.lower() != "authorization"}
    return others, next((value for name, value in headers.items() if name not in others), None)
