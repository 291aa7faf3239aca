"""What 'helm template' makes of the chart."""

import json
import re
import subprocess
from typing import Any

import pytest
import yaml

from tools import ROOT

ROLE = "arn:aws:iam::123456789012:role/kafka"


def helm(verb: str, values: dict[str, Any], *flags: str) -> subprocess.CompletedProcess[str]:
    command = f"helm {verb} fleet deploy/helm/stemfleet --namespace music -f deploy/tests/values.yaml -f -"
    return subprocess.run(
        [*command.split(), *flags], cwd=ROOT, input=json.dumps(values), capture_output=True, text=True
    )


def render(**values: Any) -> dict[str, Any]:
    result = helm("template", values)
    assert result.returncode == 0, result.stderr
    return {f"{each['kind']}/{each['metadata']['name']}": each for each in yaml.safe_load_all(result.stdout)}


def test_gpu_workers_follow_the_scaler_and_get_their_grace_time() -> None:
    chart = render(workers={"gpus": 2, "graceSeconds": 900}, podMonitor={"enabled": True})
    settings = chart["ConfigMap/fleet-settings"]["data"]
    workers = chart["Deployment/fleet-worker"]["spec"]
    pod = workers["template"]["spec"]
    assert pod["containers"][0]["image"] == "registry.example/stemfleet:1-cuda"
    assert pod["containers"][0]["resources"]["limits"] == {"memory": "12Gi", "nvidia.com/gpu": 2}
    assert (settings["STEMFLEET_GRACE"], pod["terminationGracePeriodSeconds"]) == ("900s", 915)
    assert settings["STEMFLEET_SLOTS"] == "6"
    assert chart["PodDisruptionBudget/fleet-worker"]["spec"]["selector"] == workers["selector"]

    keda = chart["ScaledObject/fleet-worker"]["spec"]
    assert "replicas" not in workers, "each upgrade would undo KEDA's count"
    assert (keda["scaleTargetRef"]["name"], keda["minReplicaCount"]) == ("fleet-worker", 0)
    assert keda["triggers"][0]["metadata"]["url"] == "http://fleet-scaler.music.svc:8080/q/metrics"
    scaler = chart["Deployment/fleet-scaler"]["spec"]["template"]["metadata"]["labels"]
    assert chart["Service/fleet-scaler"]["spec"]["selector"] == scaler
    assert chart["PodMonitor/fleet"]["spec"]["selector"]["matchLabels"].items() <= scaler.items()


def test_cpu_workers_need_neither_gpus_nor_keda() -> None:
    chart = render(workers={"gpus": 0, "max": 3}, keda=False)
    assert chart["Deployment/fleet-worker"]["spec"]["replicas"] == 3
    assert not any(word in json.dumps(chart) for word in ("nvidia", "cuda", "ScaledObject"))


def test_the_api_runs_only_on_request() -> None:
    assert not any(name.endswith("-api") for name in render())
    chart = render(api={"enabled": True, "replicas": 3})
    deployment = chart["Deployment/fleet-api"]["spec"]
    pod = deployment["template"]
    assert (deployment["replicas"], pod["spec"]["containers"][0]["args"]) == (3, ["api"])
    assert chart["Service/fleet-api"]["spec"]["selector"] == pod["metadata"]["labels"]
    assert f"ServiceAccount/{pod['spec']['serviceAccountName']}" in chart


def test_each_tenant_is_added_by_a_job_that_restarts_no_pod() -> None:
    chart = render(tenants={"acme": {"weight": 3, "allowInputs": ["s3://a/$(X)/", "s3://b/"]}, "zed": {}})
    pods = [job["spec"]["template"]["spec"] for name, job in chart.items() if name.startswith("Job/")]
    assert {pod["serviceAccountName"] for pod in pods} == {"fleet-worker"}
    assert sorted("|".join(pod["containers"][0]["args"]) for pod in pods) == [
        "tenants|add|--weight=1|--allow-input||--allow-output||--|zed",
        "tenants|add|--weight=3|--allow-input|s3://a/$$(X)/|--allow-input|s3://b/|--allow-output||--|acme",
    ]
    assert chart["Deployment/fleet-worker"] == render()["Deployment/fleet-worker"]


def test_without_a_cluster_a_tolerance_is_set_only_on_request() -> None:
    def tolerances(**values: Any) -> list[Any]:
        config = render(**values)["ScaledObject/fleet-worker"]["spec"]["advanced"]["horizontalPodAutoscalerConfig"]
        return [rules.get("tolerance") for rules in config["behavior"].values()]

    assert tolerances() == tolerances(exactScaling=False) == [None, None]
    assert tolerances(exactScaling=True) == ["0", "0"]


def test_each_pod_signs_in_to_msk_with_its_role_under_a_fixed_session_name() -> None:
    chart = render(
        workers={"mskRoleArn": f"{ROLE}-worker"},
        scaler={"mskRoleArn": f"{ROLE}-scaler"},
        settings={"AWS_REGION": "eu-west-1"},
    )
    for role in ("worker", "scaler"):
        (container,) = chart[f"Deployment/fleet-{role}"]["spec"]["template"]["spec"]["containers"]
        options = f'awsRoleArn="{ROLE}-{role}" awsRoleSessionName="stemfleet-fleet" awsStsRegion="eu-west-1"'
        assert {each["name"]: each["value"] for each in container["env"]} == {
            "KAFKA_SECURITY_PROTOCOL": "SASL_SSL",
            "KAFKA_SASL_MECHANISM": "AWS_MSK_IAM",
            "KAFKA_SASL_CLIENT_CALLBACK_HANDLER_CLASS": "software.amazon.msk.auth.iam.IAMClientCallbackHandler",
            "KAFKA_SASL_JAAS_CONFIG": f"software.amazon.msk.auth.iam.IAMLoginModule required {options};",
        }
    assert "SASL" not in json.dumps(render())


def test_settings_stay_as_they_were_written_and_restart_the_workers() -> None:
    text = '-Da="$(b)" {{ .c }} #é: \\\n'
    chart = render(
        settings={"JAVA_OPTS": text, "STEMFLEET_LIMITS_INPUT_BYTES": 1_000_000_000, "STEMFLEET_BULK_SLOTS": 0},
        image={"tag": 20270101},
    )
    settings = chart["ConfigMap/fleet-settings"]["data"]
    assert settings["JAVA_OPTS"] == text
    assert (settings["STEMFLEET_LIMITS_INPUT_BYTES"], settings["STEMFLEET_BULK_SLOTS"]) == ("1000000000", "0")
    changed, usual = (each["Deployment/fleet-worker"]["spec"]["template"] for each in (chart, render()))
    assert changed["spec"]["containers"][0]["image"].endswith(":20270101-cuda")
    assert changed["metadata"]["annotations"] != usual["metadata"]["annotations"]


def test_settings_keep_their_spaces_commas_and_equals_signs() -> None:
    settings = {
        "STEMFLEET_STEMS_TAGS": "team=audio,tier=hot",
        "STEMFLEET_STEMS_CACHE_CONTROL": "public, max-age=31536000, immutable",
    }
    assert settings.items() <= render(settings=settings)["ConfigMap/fleet-settings"]["data"].items()
    flags = [f"--set-literal=settings.{name}={value}" for name, value in settings.items()]
    result = helm("template", {}, "--show-only=templates/settings.yaml", *flags)
    assert settings.items() <= yaml.safe_load(result.stdout)["data"].items()


def test_a_consumer_group_gets_a_partition_for_every_slot() -> None:
    def partitions(**settings: Any) -> Any:
        return render(settings=settings)["ConfigMap/fleet-settings"]["data"].get("STEMFLEET_PARTITIONS")

    assert partitions() is None
    assert partitions(STEMFLEET_INTAKE="consumer") == "24"
    assert partitions(STEMFLEET_INTAKE="consumer", STEMFLEET_BULK_SLOTS="5") == "40"
    assert partitions(STEMFLEET_INTAKE="consumer", STEMFLEET_PARTITIONS=7) == "7"


def worker_size(**values: Any) -> tuple[Any, str, str | None]:
    """The request for CPU, the request for disk, and the encoding slots."""
    chart = render(**values)
    requests = chart["Deployment/fleet-worker"]["spec"]["template"]["spec"]["containers"][0]["resources"]["requests"]
    slots = chart["ConfigMap/fleet-settings"]["data"].get("STEMFLEET_ENCODING_SLOTS")
    return requests.get("cpu"), requests["ephemeral-storage"], slots


@pytest.mark.parametrize(
    ("workers", "size"),
    [
        ({}, (3, "4Gi", None)),
        ({"formats": None, "gpuSeconds": None}, (3, "4Gi", None)),
        ({"gpus": 2}, (6, "4Gi", None)),
        ({"formats": ["flac"]}, (4, "4Gi", "2")),
        ({"formats": ["mp3"]}, (10, "5Gi", "5")),
        ({"formats": ["mp3"], "gpus": 2}, (20, "10Gi", "10")),
        ({"formats": ["mp3"], "gpuSeconds": 9}, (2, "4Gi", None)),
        ({"formats": ["mp3"], "gpus": 0}, (3, "4Gi", None)),
        ({"formats": ["mp3", "mp3", "wav"], "gpuSeconds": 2}, (10, "5Gi", "5")),
        ({"formats": ["wav", "wav"], "gpuSeconds": 0.2}, (9, "5Gi", "4")),
        ({"formats": ["niStems"], "gpuSeconds": 0.05}, (221, "32Gi", "64")),
        ({"formats": ["mp3"], "scratch": "2Gi", "resources": {"requests": {"cpu": "6500m"}}}, ("6500m", "2Gi", "3")),
        ({"formats": ["mp3"], "resources": {"requests": {"cpu": 16}}}, (16, "7Gi", "8")),
        ({"formats": ["mp3"], "resources": {"limits": {"cpu": "7500m"}}}, ("7500m", "5Gi", "3")),
        ({"formats": ["mp3"], "resources": {"limits": {"cpu": 12}}}, (10, "5Gi", "5")),
        ({"formats": ["mp3"], "resources": {"requests": {"cpu": None}}}, (None, "5Gi", "5")),
        ({"resources": None}, (None, "4Gi", None)),
    ],
)
def test_a_worker_is_sized_for_its_formats(workers: dict[str, Any], size: tuple[Any, str, str | None]) -> None:
    assert worker_size(workers=workers) == size


def test_encoding_slots_get_partitions_and_give_way_to_the_settings() -> None:
    mp3 = {"formats": ["mp3"]}
    chart = render(workers=mp3, settings={"STEMFLEET_INTAKE": "consumer"})
    assert chart["ConfigMap/fleet-settings"]["data"]["STEMFLEET_PARTITIONS"] == str(8 * (3 + 5))
    assert worker_size(workers=mp3, settings={"STEMFLEET_SLOTS": 4}) == (10, "4Gi", None)
    assert worker_size(workers=mp3, settings={"STEMFLEET_ENCODING_SLOTS": 0}) == (10, "4Gi", "0")
    assert worker_size(settings={"STEMFLEET_ENCODING_SLOTS": "12"}) == (3, "9Gi", "12")


def test_the_chart_and_terraform_have_the_same_cpu_seconds() -> None:
    chart = yaml.safe_load((ROOT / "deploy/helm/stemfleet/cpu-seconds.yaml").read_text())
    module = (ROOT / "terraform/modules/fleet/instance-types.tf").read_text()
    (table,) = re.findall(r"(?s) cpu_seconds = \{(.*?)}", module)
    terraform = {name: float(seconds) for name, seconds in re.findall(r"(\w+) *= ([\d.]+)", table)}
    assert terraform == {"job": chart["job"], **chart["formats"]}
    schema = json.loads((ROOT / "deploy/helm/stemfleet/values.schema.json").read_text())
    assert set(schema["properties"]["workers"]["properties"]["formats"]["items"]["enum"]) == set(chart["formats"])


def test_the_command_line_can_give_a_fraction_of_a_second() -> None:
    """Helm's --set makes a string of any number that is not whole."""
    result = helm("install", {}, "--dry-run=client", "--set=workers.formats={mp3,wav},workers.gpuSeconds=0.5")
    assert "CPUs: 20 Memory: 12Gi Disk: 8Gi" in " ".join(result.stdout.split()), result.stderr


def test_the_install_says_what_a_node_needs() -> None:
    result = helm("install", {"workers": {"scratch": "50Gi"}}, "--dry-run=client")
    assert result.returncode == 0, result.stderr
    notes = " ".join(result.stdout.partition("NOTES:")[2].split())
    assert "CPUs: 3 Memory: 12Gi Disk: 50Gi GPUs: 1" in notes


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"model": ""}, "set model"),
        ({"workers": {"min": 9}}, "workers.min is above"),
        ({"workers": {"gpu": 1}}, "'gpu'"),
        ({"workers": {"maxUnavailable": 0}}, "maxUnavailable"),
        ({"workers": {"formats": ["aac"]}}, "formats"),
        ({"workers": {"formats": []}}, "formats"),
        ({"workers": {"gpuSeconds": 0}}, "gpuSeconds"),
        ({"workers": {"gpuSeconds": "0.0"}}, "gpuSeconds"),
        ({"workers": {"mskRoleArn": ROLE}}, "set both"),
        ({"workers": {"mskRoleArn": ROLE}, "scaler": {"mskRoleArn": ROLE}}, "set settings.AWS_REGION"),
        ({"scaler": {"mskRoleArn": "kafka"}}, "/scaler/mskRoleArn"),
        ({"settings": {"STEMFLEET_GRACE": "1h"}}, "may not hold STEMFLEET_GRACE"),
    ],
)
def test_a_wrong_value_is_named(values: dict[str, Any], cause: str) -> None:
    result = helm("template", values)
    assert result.returncode != 0
    assert cause in result.stderr
