"""A stand-in for Kubernetes and the dask operator, on loopback: as much of the API as KubeCluster asks for."""

import contextlib
import json

import yaml
from werkzeug.wrappers import Request, Response

from tests.pods import Pods
from tests.servers import serving

_DISCOVERY = {
    "version": {"major": "1", "minor": "33", "gitVersion": "v1.33.0"},
    "api": {"versions": ["v1"]},
    "api/v1": {"resources": [{"name": "pods", "singularName": "pod", "kind": "Pod", "namespaced": True}]},
    "apis": {"groups": []},
}


def _reply(content, status=200):
    return Response(json.dumps(content), status, content_type="application/json")


class Kubernetes(contextlib.ExitStack):
    """Unless `runs_pods` is set, each pod stays pending, as when its image cannot be pulled."""

    def __init__(self, folder):
        super().__init__()
        self.clusters, self.created, self.autoscalers = {}, [], []
        self.runs_pods, self.has_operator, self.pods = False, True, None
        self._folder = folder
        server = self.enter_context(serving(Request.application(self._answer)))
        self.requests = server.requests
        configuration = {
            "current-context": "test",
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test", "namespace": "default"}}],
            "clusters": [{"name": "test", "cluster": {"server": server.url}}],
            "users": [{"name": "test", "user": {"token": "dummy-token"}}],
        }
        self.configuration = folder / "kubeconfig"
        self.configuration.write_text(yaml.safe_dump(configuration))

    def add(self, cluster):
        self.clusters[cluster["metadata"]["name"]] = cluster
        if self.runs_pods:
            self.pods = self.enter_context(Pods(cluster, self._folder))

    def _answer(self, request):
        if "/namespaces/" not in request.path:
            return _reply(_DISCOVERY[request.path.strip("/")])
        namespace, kind, name, *_ = [*request.path.partition("/namespaces/")[2].split("/"), None]
        if request.method == "POST":
            return self._create(namespace, kind, json.loads(request.data))
        found = self._objects(namespace, kind)
        if name is None:
            return _reply({"metadata": {}, "items": found})
        found = [each for each in found if each["metadata"]["name"] == name]
        if not found:
            return _reply({"message": f"{kind} {name} not found"}, 404)
        if request.method == "DELETE":
            del self.clusters[name]
        return _reply(found[0])

    def _create(self, namespace, kind, manifest):
        manifest["metadata"]["namespace"] = namespace
        if kind == "daskclusters":
            self.created.append(manifest)
            self.add(manifest)
        else:
            assert kind == "daskautoscalers"
            self.autoscalers.append(manifest["spec"])
            self.pods.grow_to(manifest["spec"]["minimum"])
        return _reply(manifest, 201)

    def _objects(self, namespace, kind):
        clusters = [each for each in list(self.clusters.values()) if each["metadata"]["namespace"] == namespace]
        if kind == "daskclusters":
            return [each | {"status": {"phase": "Running"} if self.has_operator else {}} for each in clusters]
        ports = self.pods and self.pods.ports()
        if not clusters or not ports:
            return []
        metadata = {"name": f"{clusters[0]['metadata']['name']}-scheduler", "namespace": namespace}
        if kind == "pods":
            conditions = [{"type": condition, "status": "True"} for condition in ("Ready", "ContainersReady")]
            return [{"metadata": metadata, "status": {"phase": "Running", "conditions": conditions}}]
        if kind == "services":
            # Of the kinds of service, this one is reached without looking up a name.
            spec = clusters[0]["spec"]["scheduler"]["service"] | {"type": "LoadBalancer"}
            spec["ports"] = [each | {"port": ports[each["targetPort"]]} for each in spec["ports"]]
            status = {"loadBalancer": {"ingress": [{"ip": "127.0.0.1"}]}}
            return [{"metadata": metadata, "spec": spec, "status": status}]
        return []
