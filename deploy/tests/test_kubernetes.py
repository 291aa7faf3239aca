"""The chart on a real API server, with its scheduler and controllers."""

import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

import keda
from cluster import Cluster, control_plane
from release import CHART, Release, eventually, released_chart

# Roughly what EKS leaves for pods on a disk of 20 GiB, less 300m of CPU and 512Mi for the usual DaemonSets.
G4DN_XLARGE = {"cpu": "3620m", "memory": "14300Mi", "ephemeral-storage": "16800Mi", "nvidia.com/gpu": "1", "pods": "29"}
GPU_TAINT = {"key": "nvidia.com/gpu", "effect": "NoSchedule"}
RELEASES = ["aaa6ff4", "b1a5eec"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Cluster]:
    with control_plane(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def release(cluster: Cluster) -> Iterator[Release]:
    keda.install(cluster, minor=20)
    release = Release(cluster, f"music-{uuid.uuid4().hex[:8]}")
    yield release
    release.clear()
    cluster.kubectl("delete", "nodes", "--all")


def scale(release: Release, replicas: int) -> None:
    keda.scale(release.cluster, release.namespace, release.workers()["metadata"]["name"], replicas)


def replicas(release: Release) -> int:
    return int(release.workers()["spec"]["replicas"])


def assert_has_pods(release: Release, count: int) -> None:
    assert replicas(release) == count
    eventually(lambda: len(release.all("pods", "worker")) == count)


def test_both_pods_are_admitted_and_share_a_g4dn_xlarge_until_they_are_uninstalled(release: Release) -> None:
    release.cluster.add_node("g4dn", G4DN_XLARGE, taints=[])
    release.deploy()
    eventually(lambda: release.refusals() or any(release.placement("worker")) and any(release.placement("scaler")))
    assert (release.refusals(), release.placement("worker"), release.placement("scaler")) == ("", ["g4dn"], ["g4dn"])

    assert release.helm("uninstall").returncode == 0
    kinds = "deployments,replicasets,pods,services,configmaps,secrets,poddisruptionbudgets,scaledobjects"
    eventually(lambda: [each["metadata"]["name"] for each in release.all(f"{kinds},serviceaccounts")] == ["default"])


def test_the_api_and_the_job_that_adds_a_tenant_are_admitted(release: Release) -> None:
    release.cluster.add_node("g4dn", G4DN_XLARGE, taints=[])
    # No kubelet runs the Job, so Helm gives up waiting for it.
    release.try_to_deploy("--timeout=5s", keda=False, workers={"max": 1}, api={"enabled": True}, tenants={"acme": {}})
    eventually(lambda: release.refusals() or len(release.all("pods")) == 5)
    assert (release.refusals(), len(release.all("pods", "api")), len(release.all("jobs", "tenants"))) == ("", 2, 1)
    release.cluster.kubectl("delete", "jobs", "--all", f"--namespace={release.namespace}")


def test_each_worker_takes_a_gpu_node_that_the_scaler_keeps_off(release: Release) -> None:
    for name in ("gpu-1", "gpu-2"):
        release.cluster.add_node(name, G4DN_XLARGE, taints=[GPU_TAINT])
    release.deploy(keda=False, workers={"max": 3})
    eventually(lambda: sum(map(bool, release.placement("worker") + release.placement("scaler"))) == 4)
    waiting, *placed = release.placement("worker")
    assert placed == ["gpu-1", "gpu-2"]
    assert "Insufficient nvidia.com/gpu" in waiting
    assert "untolerated taint" in release.placement("scaler")[0]


@pytest.mark.parametrize(
    ("workers", "lack"), [({"scratch": "50Gi"}, "ephemeral-storage"), ({"formats": ["flac"]}, "cpu")]
)
def test_a_larger_worker_does_not_fit_that_node(release: Release, workers: dict[str, Any], lack: str) -> None:
    release.cluster.add_node("g4dn", G4DN_XLARGE, taints=[GPU_TAINT])
    release.deploy(workers=workers)
    eventually(lambda: any(release.placement("worker")))
    assert f"Insufficient {lack}" in release.placement("worker")[0]


def test_the_namespace_refuses_the_pods_of_a_laxer_chart(release: Release, tmp_path: Path) -> None:
    chart = Path(shutil.copytree(CHART, tmp_path / "chart"))
    helpers = chart / "templates/_helpers.tpl"
    helpers.write_text(helpers.read_text().replace("runAsNonRoot: true", "runAsNonRoot: false"))
    release.deploy(chart=chart)
    eventually(lambda: 'violates PodSecurity "restricted:latest"' in release.refusals())
    assert release.all("pods") == []


def test_only_the_workers_run_in_the_runtime_class(release: Release) -> None:
    metadata = {"name": "nvidia"}
    release.cluster.apply(
        {"apiVersion": "node.k8s.io/v1", "kind": "RuntimeClass", "metadata": metadata, "handler": "nvidia"}
    )
    release.deploy(workers={"runtimeClassName": "nvidia"})
    eventually(lambda: len(release.all("pods")) == 2)
    classes = [release.all("pods", role)[0]["spec"].get("runtimeClassName") for role in ("worker", "scaler")]
    assert classes == ["nvidia", None]


@pytest.mark.parametrize(
    ("minor", "values", "refusal"),
    [
        (14, {}, ""),
        (13, {}, "KEDA is older than 2.14"),
        (13, {"skipKedaCheck": True}, ""),
        (None, {}, "has no KEDA"),
        (None, {"keda": False}, ""),
    ],
)
def test_a_cluster_needs_keda_2_14(release: Release, minor: int | None, values: dict[str, Any], refusal: str) -> None:
    if minor:
        keda.install(release.cluster, minor)
    else:
        keda.uninstall(release.cluster)
    result = release.try_to_deploy(**values)
    assert (result.returncode != 0) == bool(refusal), result.stderr
    assert refusal in result.stderr


@pytest.mark.parametrize(("length", "prefix"), [(47, "keda-hpa-"), (48, ""), (53, "")])
def test_a_long_name_gives_an_autoscaler_that_keda_accepts(release: Release, length: int, prefix: str) -> None:
    release.name = "f" * length
    release.deploy()
    (scaled_object,) = release.all("scaledobjects")
    assert keda.create_autoscaler(release.cluster, scaled_object) == f"{prefix}{release.name}-worker"
    assert release.workers()["metadata"]["name"] == f"{release.name}-worker"
    eventually(lambda: len(release.all("pods")) == 2)


@pytest.mark.parametrize(("minor", "wanted", "followed"), [(17, 21, 20), (18, 21, 21), (17, 19, 20), (18, 19, 19)])
def test_kubernetes_follows_a_small_change_only_if_keda_has_a_tolerance(
    release: Release, minor: int, wanted: int, followed: int
) -> None:
    def has_read_the_metric() -> bool:
        (autoscaler,) = release.all("horizontalpodautoscalers")
        return "ValidMetricFound" in str(autoscaler.get("status"))

    keda.install(release.cluster, minor)
    release.deploy(workers={"max": 30})
    scale(release, 20)
    eventually(lambda: release.workers()["status"].get("replicas") == 20)
    (scaled_object,) = release.all("scaledobjects")
    # Without the wait before a scale-down, the first decision is final.
    behavior = scaled_object["spec"]["advanced"]["horizontalPodAutoscalerConfig"]["behavior"]
    behavior["scaleDown"]["stabilizationWindowSeconds"] = 0
    with keda.asking_for(release.cluster, wanted):
        keda.create_autoscaler(release.cluster, scaled_object)
        eventually(has_read_the_metric)
    assert replicas(release) == followed


@pytest.mark.parametrize("commit", RELEASES)
@pytest.mark.parametrize("flags", [[], ["--reuse-values"]], ids=["new-values", "reused-values"])
def test_an_upgrade_from_a_release_keeps_its_objects_and_workers(
    release: Release, commit: str, flags: list[str]
) -> None:
    def objects() -> set[str]:
        kinds = "deployments,services,configmaps,serviceaccounts,poddisruptionbudgets,scaledobjects"
        return {each["metadata"]["uid"] for each in release.all(kinds) if each["metadata"]["name"] != "default"}

    release.deploy(chart=released_chart(commit))
    scale(release, 5)
    before = objects()
    release.deploy(*flags, image={"tag": "2"})
    assert (objects(), replicas(release)) == (before, 5)
    eventually(lambda: any("2-cuda" in pod["spec"]["containers"][0]["image"] for pod in release.all("pods")))


@pytest.mark.parametrize("commit", RELEASES)
def test_a_fixed_fleet_of_a_release_keeps_its_deployment(release: Release, commit: str) -> None:
    release.deploy(chart=released_chart(commit), keda=False, workers={"max": 2})
    before = release.workers()["metadata"]["uid"]
    release.deploy(keda=False, workers={"max": 3})
    assert (release.workers()["metadata"]["uid"], replicas(release)) == (before, 3)


@pytest.mark.parametrize("server_side", ["true", "false"], ids=["as-helm-4", "as-helm-3"])
@pytest.mark.parametrize("scaled_to", [0, 2])
def test_keda_can_be_turned_off_and_on_again(release: Release, server_side: str, scaled_to: int) -> None:
    release.deploy(f"--server-side={server_side}")
    deployment = release.workers()["metadata"]["uid"]
    for count in (3, 4):
        scale(release, scaled_to)
        release.deploy(keda=False, workers={"max": count})
        assert_has_pods(release, count)
        assert release.all("scaledobjects") == []

        # Kubernetes's default holds until KEDA scales.
        release.deploy(keda=True)
        assert (replicas(release), len(release.all("scaledobjects"))) == (1, 1)
    assert release.workers()["metadata"]["uid"] == deployment


@pytest.mark.parametrize("history", ["scaled by hand", "installed by Helm 3"])
def test_helm_must_be_forced_to_take_back_replicas_that_have_had_an_owner(release: Release, history: str) -> None:
    if history == "scaled by hand":
        release.deploy(keda=False)
        release.cluster.kubectl("scale", "deployment/fleet-worker", "--replicas=5", f"--namespace={release.namespace}")
    else:
        release.deploy("--server-side=false")
        scale(release, 5)
    release.deploy("--server-side=true", keda=True)
    scale(release, 2)
    assert '"scale" using apps/v1: .spec.replicas' in release.try_to_deploy(keda=False).stderr

    release.deploy("--force-conflicts", keda=False)
    assert (replicas(release), release.all("scaledobjects")) == (8, [])
    release.deploy(keda=False, workers={"max": 3})
    assert replicas(release) == 3
