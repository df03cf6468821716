"""Servers for tests and benchmarks, all on the loopback address."""

import contextlib
import logging
import random
import socket
import threading

from moto.server import create_backend_app
from werkzeug.serving import make_server
from werkzeug.utils import send_from_directory
from werkzeug.wrappers import Request, Response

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


@contextlib.contextmanager
def serving(application):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = Server(application)
    listener = make_server("127.0.0.1", 0, server, threaded=True)
    server.url = f"http://127.0.0.1:{listener.port}"
    # Shutting down waits for the next poll, which by default is half a second away.
    threading.Thread(target=listener.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    try:
        yield server
    finally:
        listener.shutdown()


def files_of(folder):
    @Request.application
    def files(request):
        if not (folder / request.path[1:]).is_file():
            return Response(status=404)
        return send_from_directory(folder, request.path[1:], request.environ)

    return files


def file_server(folder):
    return serving(files_of(folder))


def s3_server():
    return serving(create_backend_app("s3"))
