"""Kubernetes's real control plane on loopback. It has no kubelet, so pods are admitted and placed, but never run."""

import json
import os
import secrets
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from tools import free_port, until

# The controller that watches nodes is left out, because it would evict the pods of nodes that have no kubelet.
CONTROLLERS = "deployment,replicaset,job,disruption,garbagecollector,serviceaccount,horizontalpodautoscaling"
# It is on by default from Kubernetes 1.35.
GATES = "--feature-gates=HPAConfigurableTolerance=true"


class Cluster:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.config = folder / "kubeconfig"
        # One self-signed pair serves TLS and signs the tokens of service accounts.
        self.key, self.certificate = folder / "key.pem", folder / "certificate.pem"

    def attempt(self, program: str, *arguments: str, given: object = None) -> subprocess.CompletedProcess[str]:
        """Runs kubectl or Helm, which never see the user's own clusters."""
        command = [program, f"--kubeconfig={self.config}", *arguments]
        environment = os.environ | {"KUBECACHEDIR": f"{self.folder}/cache"}
        return subprocess.run(
            command, env=environment, input=json.dumps(given), capture_output=True, text=True, timeout=300
        )

    def kubectl(self, *arguments: str, given: object = None) -> str:
        result = self.attempt("kubectl", *arguments, given=given)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def apply(self, manifest: Any) -> None:
        self.kubectl("apply", "--filename=-", given=manifest)

    def get(self, *arguments: str) -> Any:
        return json.loads(self.kubectl("get", "--output=json", *arguments))

    def add_node(self, name: str, allocatable: dict[str, str], taints: list[dict[str, str]]) -> None:
        metadata = {"name": name, "labels": {"kubernetes.io/arch": "amd64"}}
        status = {"allocatable": allocatable, "capacity": allocatable}
        self.apply({"apiVersion": "v1", "kind": "Node", "metadata": metadata, "status": status})
        # This also removes the taint that a new node has until it is ready.
        self.kubectl("patch", "node", name, "--type=merge", "--patch", json.dumps({"spec": {"taints": taints}}))


def write_credentials(cluster: Cluster, port: int) -> None:
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=check -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", str(cluster.key), "-out", str(cluster.certificate)]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    token = secrets.token_hex()
    (cluster.folder / "tokens").write_text(f"{token},admin,admin,system:masters\n")
    server = {"server": f"https://127.0.0.1:{port}", "certificate-authority": str(cluster.certificate)}
    config = {
        "clusters": [{"name": "check", "cluster": server}],
        "users": [{"name": "check", "user": {"token": token}}],
        "contexts": [{"name": "check", "context": {"cluster": "check", "user": "check"}}],
        "current-context": "check",
    }
    cluster.config.touch(0o600)
    cluster.config.write_text(json.dumps(config))


@contextmanager
def control_plane(folder: Path) -> Iterator[Cluster]:
    cluster = Cluster(folder)
    port = free_port()
    etcd, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    write_credentials(cluster, port)
    servers: dict[Path, subprocess.Popen[bytes]] = {}

    with ExitStack() as stack:

        def start(program: str, *flags: str) -> None:
            log = folder / f"{program}.log"
            output = stack.enter_context(log.open("w"))
            servers[log] = stack.enter_context(subprocess.Popen([program, *flags], stdout=output, stderr=output))
            stack.callback(servers[log].kill)

        def answers(*arguments: str) -> bool:
            for log, server in servers.items():
                assert server.poll() is None, log.read_text()[-3000:]
            return cluster.attempt("kubectl", "get", *arguments).returncode == 0

        start(
            "etcd",
            f"--data-dir={folder}/etcd",
            f"--listen-client-urls={etcd}",
            f"--advertise-client-urls={etcd}",
            f"--listen-peer-urls={peer}",
            f"--initial-advertise-peer-urls={peer}",
            f"--initial-cluster=default={peer}",
        )
        start(
            "kube-apiserver",
            f"--etcd-servers={etcd}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            # Kubernetes refuses to list a loopback address as the endpoint of its own Service.
            "--endpoint-reconciler-type=none",
            f"--secure-port={port}",
            f"--tls-cert-file={cluster.certificate}",
            f"--tls-private-key-file={cluster.key}",
            f"--token-auth-file={folder}/tokens",
            "--authorization-mode=RBAC",
            "--service-account-issuer=https://127.0.0.1",
            f"--service-account-key-file={cluster.key}",
            f"--service-account-signing-key-file={cluster.key}",
            "--service-cluster-ip-range=10.0.0.0/24",
            GATES,
        )
        until(lambda: answers("--raw=/readyz"), 180, 0.5)
        client = [f"--kubeconfig={cluster.config}", "--leader-elect=false", "--secure-port=0"]
        start("kube-scheduler", *client)
        quick = "--horizontal-pod-autoscaler-sync-period=1s"
        start("kube-controller-manager", *client, f"--controllers={CONTROLLERS}", quick, GATES)
        until(lambda: answers("serviceaccount", "default"), 180, 0.5)
        yield cluster
