"""A stand-in for Google Cloud Storage, on loopback: as much of its JSON API as gcsfs asks for, and no gRPC."""

import json
import re
import time
from datetime import UTC, datetime

from werkzeug.utils import send_file
from werkzeug.wrappers import Request, Response

_OBJECT = re.compile(r"/(?P<kind>download/|upload/|)storage/v1/b/(?P<bucket>[^/]+)(?P<objects>/o)?/?(?P<key>.*)")
_PAGE = 50


def _reply(content, status=200):
    return Response(json.dumps(content), status, content_type="application/json")


def _error(status, message):
    return _reply({"error": {"code": status, "message": message}}, status)


class GoogleStorage:
    """Each bucket is a folder in `folder`. It refuses to write an object again within `least_seconds_apart`."""

    def __init__(self, folder):
        self.folder, self.least_seconds_apart, self.refusals, self.media_types = folder, 0.0, 0, {}

    @Request.application
    def __call__(self, request):
        asked = _OBJECT.fullmatch(request.path)
        bucket = self.folder / asked["bucket"]
        if not bucket.is_dir():
            return _error(404, "The specified bucket does not exist.")
        if asked["kind"] == "upload/":
            return self._upload(bucket, request)
        if not asked["key"]:
            return self._list(bucket, request.args) if asked["objects"] else _reply({"name": bucket.name})
        key, _, copy = asked["key"].partition("/rewriteTo/b/")
        path = bucket / key
        if not path.is_file():
            return _error(404, f"No such object: {asked['key']}")
        if copy:
            target = self.folder / copy.replace("/o/", "/", 1)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(path.read_bytes())
            return _reply({"kind": "storage#rewriteResponse", "done": True})
        if request.method == "DELETE":
            path.unlink()
            return Response(status=204)
        return send_file(path, request.environ) if asked["kind"] else _reply(self._described(bucket, path))

    def _upload(self, bucket, request):
        assert request.args["uploadType"] == "multipart"
        _, header, body = request.get_data().split(b"\n\n", 2)
        description, media_type = re.fullmatch(r"(.*)\n--==0==\nContent-Type: (.*)", header.decode()).groups()
        path = bucket / json.loads(description)["name"]
        if path.is_file() and time.time() - path.stat().st_mtime < self.least_seconds_apart:
            self.refusals += 1
            return _error(429, "The object exceeded the rate limit for object mutation operations.")
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self.folder / f"upload-{id(request)}"
        unfinished.write_bytes(body.removesuffix(b"\n--==0==--"))
        unfinished.replace(path)
        self.media_types[path] = media_type
        return _reply(self._described(bucket, path))

    def _list(self, bucket, query):
        """In pages, and without folders that hold nothing."""
        prefix, found = query.get("prefix", ""), {}
        for path in (path for path in (bucket / prefix.rpartition("/")[0]).rglob("*") if path.is_file()):
            if (key := path.relative_to(bucket).as_posix()).startswith(prefix):
                name, slash, _ = key[len(prefix) :].partition("/")
                found |= {f"{prefix}{name}/": None} if slash and query.get("delimiter") else {key: path}
        names = [name for name in sorted(found) if name > query.get("pageToken", "")]
        page = names[: min(int(query.get("maxResults", _PAGE)), _PAGE)]
        listing = {
            "kind": "storage#objects",
            "items": [self._described(bucket, found[name]) for name in page if found[name]],
            "prefixes": [name for name in page if not found[name]],
        }
        return _reply(listing | ({"nextPageToken": page[-1]} if len(page) < len(names) else {}))

    def _described(self, bucket, path):
        status = path.stat()
        written = datetime.fromtimestamp(status.st_mtime, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"
        return {
            "kind": "storage#object",
            "bucket": bucket.name,
            "name": path.relative_to(bucket).as_posix(),
            "size": str(status.st_size),
            "etag": str(status.st_mtime_ns),
            "generation": str(status.st_mtime_ns),
            "timeCreated": written,
            "updated": written,
        }
