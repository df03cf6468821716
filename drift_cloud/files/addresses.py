"""What may be shown or stored of an address: its scheme, host and path. All the rest may be a secret."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from drift_cloud.files.web import is_http

HIDDEN = "***"
BUCKET_SCHEMES = ("s3", "s3a", "gs", "gcs")

# A name, an IPv6 address or fields in braces, perhaps with a port, and then the end of that part.
_HOST = re.compile(r"(?:\[[^\]/]*\]|\{[^}/]*\}|[^@:/?#])*(?::\d+)?(?=[/?#]|$)")
# fsspec joins addresses so: zip://*.nc::https://host/archive.zip
_CHAIN = re.compile(r"::(?=[\w+]+://)")
_IN_TEXT = re.compile(r"([\w+]+://\S*?)(?=['\"),.:;>]*(?:\s|$))")
SECRET_NAME = re.compile("key|secret|token|pass|auth|credential|signature|cookie", re.IGNORECASE)
_SHORTEST_SECRET = 4


def safe_address(url: str) -> str:
    """A local path is all safe."""
    return "::".join(_parted(link)[0] for link in _CHAIN.split(url)) if "://" in url else url


def safe_text(text: str, url: str, options: Mapping[str, Any]) -> str:
    """A library's message about a request to `url`. It may quote a part of that, an option, or another address."""
    text = _IN_TEXT.sub(lambda found: safe_address(found[1]), text.replace(url, safe_address(url)))
    hidden = [part for link in _CHAIN.split(url) for part in _parted(link)[1]] if "://" in url else []
    for secret in sorted([*hidden, *_secrets_among(options)], key=len, reverse=True):
        text = text.replace(secret, HIDDEN) if len(secret) >= _SHORTEST_SECRET else text
    return text


def login_fault(url: str) -> str:
    """Why the name and password in an address cannot work, or nothing. Libraries would quote them in their errors."""
    scheme, _, rest = url.partition("://")
    if _HOST.match(rest) or "@" not in rest or _CHAIN.search(url):
        return ""
    if scheme in BUCKET_SCHEMES:
        return "keys cannot stand in this address; put them in the environment, or in storage_options"
    is_cut_short = "@" not in re.split("[/?#]", rest)[0]
    return "write any /, ? or # in its password as %2F, %3F or %23" if is_cut_short else ""


def _parted(url: str) -> tuple[str, list[str]]:
    """The safe address, and the pieces that were taken out."""
    scheme, separator, rest = url.partition("://")
    hidden: list[str] = []
    while not _HOST.match(rest.removeprefix(f"{HIDDEN}@")):
        login, at, rest = rest.partition("@")
        hidden += login.split(":", 1)
        if not at:
            return f"{scheme}{separator}{HIDDEN}", hidden
    # In a bucket ? is a wildcard, and @ a letter like any other.
    if scheme in BUCKET_SCHEMES and not hidden and "=" not in rest.partition("?")[2]:
        return url, []
    rest, *query = re.split("[?#]" if is_http(url) else "[?]", rest, maxsplit=1)
    hidden += [pair.split("=", 1)[-1] for each in query for pair in each.split("&")]
    if "@" in rest:
        # What looked like a host and a path may be a password with a slash.
        before, _, after = rest.rpartition("@")
        hidden, rest = [*hidden, before], f"{HIDDEN}@{after}"
    return f"{scheme}{separator}{rest}", hidden


def _secrets_among(options: Any, is_secret: bool = False) -> Iterator[str]:
    if isinstance(options, Mapping):
        for name, value in options.items():
            if value is None and not re.fullmatch("[a-z_]+", str(name)):
                # YAML makes a key of {secret:abc}, which lacks a space.
                yield str(name)
            yield from _secrets_among(value, is_secret or bool(SECRET_NAME.search(str(name))))
    elif isinstance(options, list | tuple):
        for value in options:
            yield from _secrets_among(value, is_secret)
    elif is_secret and isinstance(options, str | int) and not isinstance(options, bool):
        yield str(options)
