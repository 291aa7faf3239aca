"""A host's scripts, against a mock of the metadata service on loopback."""

import shutil
import subprocess
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path

import pytest

from tools import ROOT, Tools, until, value_of

SCRIPTS = "terraform/modules/fleet/host"
STATE = "/latest/meta-data/autoscaling/target-lifecycle-state"
SPOT = "/latest/meta-data/spot/instance-action"
STOP = ["systemctl", "disable", "--no-reload", "--now", "stemfleet-worker.service"]
COMPLETE = "aws autoscaling complete-lifecycle-action"
REPLACE = "aws autoscaling set-instance-health"
PATIENCE = 4


class Host:
    """Answers as IMDSv2 does, and as the worker's liveness check."""

    def __init__(self, folder: Path) -> None:
        self.tools = Tools(folder)
        self.pages = {
            "/latest/api/token": "secret",
            "/latest/meta-data/instance-id": "i-1",
            STATE: "InService",
            "/live": "UP",
        }
        self.polls = 0
        host = self

        class Handler(BaseHTTPRequestHandler):
            def do_PUT(self) -> None:
                host.polls += 1
                self.answer("X-aws-ec2-metadata-token-ttl-seconds" in self.headers)

            def do_GET(self) -> None:
                self.answer(self.path == "/live" or self.headers["X-aws-ec2-metadata-token"] == "secret")

            def answer(self, allowed: bool) -> None:
                page = host.pages.get(self.path)
                self.send_response(401 if not allowed else 404 if page is None else 200)
                self.end_headers()
                self.wfile.write((page or "Not found").encode())

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{self.server.server_port}"
        self.watcher = subprocess.Popen(
            [ROOT / SCRIPTS / "watch-host"],
            env=self.tools.environment(
                METADATA_URL=url,
                LIVE_URL=f"{url}/live",
                GROUP="workers",
                HOOK="drain",
                POLL_SECONDS="0.01",
                PATIENCE_POLLS=str(PATIENCE),
            ),
        )

    def await_polls(self, count: int) -> None:
        last = self.polls + count
        until(lambda: self.polls > last)


@pytest.fixture
def host(tmp_path: Path) -> Iterator[Host]:
    host = Host(tmp_path)
    yield host
    host.watcher.kill()
    host.watcher.wait()
    host.server.shutdown()


def test_a_host_in_service_is_left_alone_even_while_the_metadata_service_is_away(host: Host) -> None:
    host.await_polls(PATIENCE)
    del host.pages["/latest/api/token"]
    host.await_polls(PATIENCE)
    assert host.tools.calls() == []


def test_the_hook_is_released_only_when_the_worker_has_stopped(host: Host, tmp_path: Path) -> None:
    host.tools.define("systemctl", f"sleep 0.2; touch '{tmp_path}/stopped'")
    host.tools.define("aws", f"[ -e '{tmp_path}/stopped' ]")
    host.pages[STATE] = "Terminated"
    assert host.watcher.wait(60) == 0
    stop, complete = host.tools.calls()
    assert stop == STOP
    assert " ".join(complete) == (
        f"{COMPLETE} --auto-scaling-group-name workers --lifecycle-hook-name drain"
        " --instance-id i-1 --lifecycle-action-result CONTINUE"
    )


def test_releasing_the_hook_is_tried_until_it_works(host: Host, tmp_path: Path) -> None:
    host.tools.define("aws", f"! mkdir '{tmp_path}/failed-once'")
    host.pages[STATE] = "Terminated"
    assert host.watcher.wait(60) == 0
    assert (len(host.tools.calls("systemctl")), len(host.tools.calls(COMPLETE))) == (1, 2)


def test_a_spot_notice_stops_the_worker_once(host: Host) -> None:
    host.pages[SPOT] = '{"action": "terminate", "time": "2030-01-01T00:00:00Z"}'
    until(host.tools.calls)
    del host.pages["/live"]
    host.await_polls(PATIENCE + 1)
    assert host.tools.calls() == [STOP]
    host.pages[STATE] = "Terminated"
    assert host.watcher.wait(60) == 0
    assert (len(host.tools.calls("systemctl")), len(host.tools.calls(COMPLETE))) == (1, 1)


def test_a_host_whose_worker_stays_down_is_replaced(host: Host) -> None:
    before = host.polls
    del host.pages["/live"]
    until(lambda: host.tools.calls(REPLACE))
    assert host.polls - before >= PATIENCE - 1
    assert value_of("--instance-id", host.tools.calls(REPLACE)[0]) == "i-1"


def run_worker(
    tools: Tools, secrets: str, nvidia_files: str = "", flavour: str = "cuda"
) -> subprocess.CompletedProcess[str]:
    tools.define("nvidia-container-cli", f"printf '%s\\n' {nvidia_files}")
    (tools.folder / "secrets").write_text(secrets)
    return tools.run(
        f"{SCRIPTS}/run-worker",
        AWS_REGION="eu-west-1",
        FLAVOUR=flavour,
        IMAGE=f"registry.example/stemfleet:1-{flavour}",
        LOG_GROUP="workers",
        SCRATCH=str(tools.folder / "scratch"),
        SETTINGS=str(tools.folder),
        STOP_SECONDS="3615",
    )


def test_the_worker_gets_its_gpus_its_grace_time_and_its_secrets(tmp_path: Path) -> None:
    secret = 'Login required password="a=b $(c) é";'
    tools = Tools(tmp_path)
    tools.define("aws", f"echo '{secret}'")
    tools.define("docker", 'case $1 in image) exit 1 ;; login) read -r ;; run) echo "$KAFKA_SASL_JAAS_CONFIG" ;; esac')
    result = run_worker(tools, "KAFKA_SASL_JAAS_CONFIG=arn:jaas\n")
    assert (result.returncode, result.stdout) == (0, secret + "\n")
    assert [call[1] for call in tools.calls("docker")] == ["image", "login", "pull", "rm", "run"]
    (run,) = tools.calls("docker run")
    flags = [value_of(flag, run) for flag in ("--gpus", "--stop-timeout", "--env")]
    assert flags == ["all", "3615", "KAFKA_SASL_JAAS_CONFIG"]


def test_the_gpu_devices_are_named_so_that_they_survive_a_reload_of_systemd(tmp_path: Path) -> None:
    tools = Tools(tmp_path)
    # Two character devices stand in for a GPU's. The others are a device that the host lacks, and a program.
    assert run_worker(tools, "", f"/dev/null /dev/zero {tmp_path}/nvidia-modeset {tools.log}").returncode == 0
    (run,) = tools.calls("docker run")
    assert [value for flag, value in pairwise(run) if flag == "--device"] == ["/dev/null", "/dev/zero"]


def test_a_host_without_gpus_uses_nothing_of_nvidias(tmp_path: Path) -> None:
    tools = Tools(tmp_path)
    assert run_worker(tools, "", "/dev/null", flavour="cpu").returncode == 0
    (run,) = tools.calls("docker run")
    assert not {"--gpus", "--device", ""} & set(run)
    assert (run[-2], value_of("--volume", run)) == ("registry.example/stemfleet:1-cpu", f"{tmp_path}/scratch:/tmp")
    assert tools.calls("nvidia") == []


@pytest.mark.parametrize(
    ("has_docker", "failures", "tries", "status"), [(True, 0, 0, 0), (False, 2, 3, 0), (False, 99, 10, 1)]
)
def test_docker_is_installed_where_it_is_missing(
    tmp_path: Path, has_docker: bool, failures: int, tries: int, status: int
) -> None:
    tools = Tools(tmp_path)
    tools.define("sleep")
    tools.define("dnf", f"echo >>tries; mapfile lines <tries; ((${{#lines[@]}} > {failures}))")
    if not has_docker:
        (tmp_path / "docker").unlink()
    # With this PATH, the script cannot find this machine's Docker.
    (tmp_path / "bash").symlink_to(shutil.which("bash") or "")
    assert tools.run(f"{SCRIPTS}/install-docker", PATH=str(tmp_path)).returncode == status
    assert tools.calls("dnf") == [["dnf", "install", "--assumeyes", "docker"]] * tries


def test_no_worker_starts_without_its_secrets(tmp_path: Path) -> None:
    tools = Tools(tmp_path)
    tools.define("aws", "exit 1")
    assert run_worker(tools, "KAFKA_SASL_JAAS_CONFIG=arn:jaas\n").returncode != 0
    assert tools.calls("docker") == []
