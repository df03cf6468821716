"""A real kube-apiserver with its etcd, on loopback. It admits or refuses objects, but no node runs them."""

import contextlib
import secrets
import subprocess
from importlib import resources

import pytest
import requests
import yaml
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from dask_kubernetes import operator

from tests.helpers import REPOSITORY
from tests.pods import wait_until
from tests.servers import free_port

PROGRAMS = REPOSITORY / ".venv-kubernetes"
NAMESPACE = "ice"


def program(name):
    if not (PROGRAMS / "installed").exists():
        pytest.skip("the Kubernetes programs are not there; .ci/install-kubernetes installs them, with micromamba")
    return PROGRAMS / "bin" / name


class ApiServer(contextlib.ExitStack):
    """It has the operator's definitions, and a namespace that enforces the `restricted` Pod Security Standard."""

    def __init__(self, folder):
        super().__init__()
        self._folder, self._token = folder, secrets.token_hex()
        self._port, self._certificate = free_port(), folder / "certificates/apiserver.crt"
        self.url = f"https://127.0.0.1:{self._port}"
        self._session = self.enter_context(requests.Session())
        self._session.trust_env = False

    def start(self):
        database, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        self._start(
            "etcd",
            data_dir=self._folder / "etcd",
            listen_client_urls=database,
            advertise_client_urls=database,
            listen_peer_urls=peer,
            initial_advertise_peer_urls=peer,
            initial_cluster=f"default={peer}",
        )
        key, tokens = self._folder / "accounts.key", self._folder / "tokens.csv"
        form = serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL, serialization.NoEncryption()
        key.write_bytes(ec.generate_private_key(ec.SECP256R1()).private_bytes(*form))
        tokens.write_text(f"{self._token},admin,admin,system:masters\n")
        self._start(
            "kube-apiserver",
            etcd_servers=database,
            bind_address="127.0.0.1",
            advertise_address="127.0.0.1",
            secure_port=self._port,
            cert_dir=self._certificate.parent,
            endpoint_reconciler_type="none",
            authorization_mode="RBAC",
            token_auth_file=tokens,
            service_account_issuer=self.url,
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_cluster_ip_range="10.0.0.0/24",
        )
        wait_until(lambda: self._answers("/readyz"))
        for path in (resources.files(operator) / "deployment/helm/dask-kubernetes-operator/crds").iterdir():
            definition = yaml.safe_load(path.read_text())
            self.request("POST", path_of(definition, namespace=None), definition).raise_for_status()
            listing = f"/apis/kubernetes.dask.org/v1/{definition['spec']['names']['plural']}"
            wait_until(lambda listing=listing: self._answers(listing))
        labels = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
        self.create({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": NAMESPACE, "labels": labels}}, None)
        # A controller would make this one.
        self.create({"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": "default"}})

    def request(self, method, path, content=None, token=None, **query):
        headers = {"Authorization": f"Bearer {token or self._token}"}
        if method == "PATCH":
            headers["Content-Type"] = "application/merge-patch+json"
        options = {"json": content, "params": query, "headers": headers, "verify": str(self._certificate)}
        return self._session.request(method, self.url + path, timeout=30, **options)

    def create(self, manifest, namespace=NAMESPACE, **query):
        """Unknown fields and warnings count as refusals. Pod security only warns of a Job or a Deployment."""
        reply = self.request("POST", path_of(manifest, namespace), manifest, fieldValidation="Strict", **query)
        if not reply.ok or "Warning" in reply.headers:
            raise PermissionError(reply.headers.get("Warning") or reply.json()["message"])
        return reply.json()

    def set_status(self, manifest, status):
        # A DaskCluster has no subresource for it.
        path = f"{path_of(manifest)}/{manifest['metadata']['name']}{'/status' * (manifest['apiVersion'] == 'v1')}"
        self.request("PATCH", path, {"status": status}).raise_for_status()

    def token_of(self, account):
        path = f"/api/v1/namespaces/{NAMESPACE}/serviceaccounts/{account}/token"
        return self.request("POST", path, {"spec": {}}).json()["status"]["token"]

    def configuration_for(self, account):
        """The path of a kubeconfig with that service account's rights, and no more."""
        content = {
            "current-context": "test",
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test", "namespace": NAMESPACE}}],
            "clusters": [
                {"name": "test", "cluster": {"server": self.url, "certificate-authority": str(self._certificate)}}
            ],
            "users": [{"name": "test", "user": {"token": self.token_of(account)}}],
        }
        path = self._folder / f"kubeconfig-{account}"
        path.write_text(yaml.safe_dump(content))
        return path

    def _start(self, name, **flags):
        line = [program(name), *(f"--{flag.replace('_', '-')}={value}" for flag, value in flags.items())]
        log = self.enter_context((self._folder / f"{name}.log").open("w"))
        process = subprocess.Popen(line, stdout=log, stderr=log, env={})
        self.callback(process.wait)
        self.callback(process.kill)

    def _answers(self, path):
        try:
            return self.request("GET", path).ok
        except OSError:
            return False


def path_of(manifest, namespace=NAMESPACE):
    """Of the collection that an object belongs to."""
    group = "api" if manifest["apiVersion"] == "v1" else "apis"
    within = f"/namespaces/{namespace}" if namespace else ""
    return f"/{group}/{manifest['apiVersion']}{within}/{manifest['kind'].lower()}s"
