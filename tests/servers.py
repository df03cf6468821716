"""Servers for tests and benchmarks, all on the loopback address."""

import contextlib
import io
import logging
import random
import socket
import threading

from moto.backends import get_backend
from moto.server import create_backend_app
from werkzeug.serving import WSGIRequestHandler, make_server
from werkzeug.test import run_wsgi_app
from werkzeug.utils import send_from_directory
from werkzeug.wrappers import Request, Response
from werkzeug.wsgi import get_input_stream

S3_ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy-key-id",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret-value",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
_INTERNAL_ERROR = Response(
    "<Error><Code>InternalError</Code><Message>Try again.</Message></Error>", 500, content_type="application/xml"
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """Serves a WSGI application, logs each request as (method, path, query, range), and fails a share of them.

    `failure` is the application that answers those, and `can_fail` picks the requests that are at risk.
    """

    def __init__(self, application):
        self.requests, self.failure_rate, self.failures = [], 0.0, 0
        self.failure, self.can_fail = _INTERNAL_ERROR, lambda environment: True
        self._application, self._random = application, random.Random(0)

    def __call__(self, environment, respond):
        self.requests.append(
            tuple(environment.get(key) for key in ("REQUEST_METHOD", "PATH_INFO", "QUERY_STRING", "HTTP_RANGE"))
        )
        if not self.can_fail(environment) or self._random.random() >= self.failure_rate:
            return self._application(environment, respond)
        self.failures += 1
        environment["wsgi.input"].read(int(environment.get("CONTENT_LENGTH") or 0))
        return self.failure(environment, respond)


class _KeepingAlive(WSGIRequestHandler):
    """werkzeug's own takes a connection and a thread for each request, which cost more than most answers do."""

    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def setup(self):
        super().setup()
        self.server.connections.add(self.connection)

    def run_wsgi(self):
        environment = self.make_environ()
        # What an application left unread would be taken for the next request.
        environment["wsgi.input"] = io.BytesIO(get_input_stream(environment).read())
        body, status, headers = run_wsgi_app(self.server.app, environment, buffered=True)
        body = b"".join(body)
        if self.command != "HEAD":
            self.close_connection |= int(headers.setdefault("Content-Length", len(body))) != len(body)
        self.wfile.write(f"HTTP/1.1 {status}\r\n{headers}".encode("latin-1") + body)


@contextlib.contextmanager
def serving(application):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = Server(application)
    listener = make_server("127.0.0.1", 0, server, threaded=True, request_handler=_KeepingAlive)
    listener.connections = set()
    server.url = f"http://127.0.0.1:{listener.port}"
    # Shutting down waits for the next poll, which by default is half a second away.
    threading.Thread(target=listener.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    try:
        yield server
    finally:
        listener.shutdown()
        for connection in list(listener.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def files_of(folder):
    @Request.application
    def files(request):
        if not (folder / request.path[1:]).is_file():
            return Response(status=404)
        return send_from_directory(folder, request.path[1:], request.environ)

    return files


def file_server(folder):
    return serving(files_of(folder))


@contextlib.contextmanager
def s3_server():
    """All of moto's servers in one process share their buckets, so each removes them as it ends."""
    try:
        with serving(create_backend_app("s3")) as server:
            yield server
    finally:
        for account in get_backend("s3").values():
            account.reset()
