"""What can be said of HTTP without its client, which is slow to load."""

TOKEN_VARIABLE = "EARTHDATA_TOKEN"


class RangesIgnoredError(ValueError):
    """The server began to send a whole file, where a part was asked for."""


def is_http(url: str) -> bool:
    return url.startswith(("http://", "https://"))
