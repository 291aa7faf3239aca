"""The CPU image, the Compose file and the Testcontainers suite, on a container engine."""

import hashlib
import io
import json
import os
import re
import shutil
import subprocess
import time
import urllib.request
import wave
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pytest

from compose_fleet import IMAGE, LOG, NETWORK, ComposeFleet
from engine import Engine, docker
from image import FRAMES, SONG
from podman import private_podman
from stand_ins import make_stand_ins
from tools import ROOT, until

EXIT_ON_SIGTERM = 143


@pytest.fixture(scope="module")
def engine() -> Iterator[Engine]:
    if socket := os.environ["DOCKER_SOCKET"]:
        yield docker(socket)
    else:
        with private_podman() as podman:
            make_stand_ins(podman)
            yield podman


@pytest.fixture(scope="module")
def runtime(engine: Engine) -> str:
    image = "localhost/stemfleet-check:runtime"
    engine.build("--platform=linux/amd64", "--file=deploy/image/Dockerfile", "--target=runtime", f"--tag={image}", ".")
    return image


@pytest.fixture(scope="class")
def fleet(engine: Engine) -> Iterator[ComposeFleet]:
    engine.build("--platform=linux/amd64", "--file=deploy/image/Dockerfile", "--target=cpu", f"--tag={IMAGE}", ".")
    fleet = ComposeFleet(engine)
    fleet.down("--volumes")
    LOG.write_text("")
    try:
        fleet.up()
        yield fleet
    finally:
        fleet.down("--volumes")


@pytest.fixture(scope="class")
def song(tmp_path_factory: pytest.TempPathFactory) -> Path:
    file = tmp_path_factory.mktemp("input") / "song.au"
    file.write_bytes(SONG)
    file.chmod(0o644)
    return file


@pytest.fixture(scope="class")
def first_outcome(fleet: ComposeFleet, song: Path) -> Any:
    return json.loads(fleet.submit(song, "--id=first", "--wait", "--timeout=5m"))


@pytest.fixture(scope="class")
def long_job(first_outcome: Any) -> str:
    """The flag for a job of up to half a minute on this host: time enough to interrupt it, within the grace time."""
    shifts = 30_000 // first_outcome["timings"]["separate"]
    return f"--shifts={min(max(shifts, 4), 50)}"


def eventually(condition: Callable[[], object]) -> None:
    until(condition, seconds=600, interval=0.5)


def assert_stems_are_whole(fleet: ComposeFleet, outcome: Any) -> None:
    assert outcome["status"] == "completed", outcome
    assert [stem["name"] for stem in outcome["stems"]] == ["drums", "bass", "other", "vocals"]
    assert len({stem["sha256"] for stem in outcome["stems"]}) == 4
    for stem in outcome["stems"]:
        content = fleet.read(stem["uri"])
        assert hashlib.sha256(content).hexdigest() == stem["sha256"]
        with wave.open(io.BytesIO(content)) as audio:
            assert (audio.getnframes(), audio.getnchannels(), audio.getframerate()) == (FRAMES, 2, 44100)
    manifest = f"{outcome['output']}manifest.json"
    assert json.loads(fleet.read(manifest)) == outcome
    assert fleet.uris_under(outcome["output"]) == {manifest, *(stem["uri"] for stem in outcome["stems"])}


def stop_the_worker_of_a_job(fleet: ComposeFleet, song: Path, job: str, long_job: str) -> str:
    """Sends SIGTERM in the middle of a long job, waits for that worker to exit, and returns the other worker."""
    workers = fleet.workers()
    assert len(workers) == 2
    fleet.submit(song, f"--id={job}", long_job)
    eventually(lambda: any(event["status"] == "progress" for event in fleet.events(job, "stemfleet.progress")))
    (busy,) = (worker for worker in workers if fleet.metric(worker, "stemfleet_jobs_running"))
    assert fleet.events(job) == [], "the job finished before it could be interrupted"
    fleet.engine.run("stop", busy)
    assert int(fleet.engine.run("inspect", "--format={{.State.ExitCode}}", busy)) == EXIT_ON_SIGTERM
    workers.remove(busy)
    return workers[0]


def assert_completes_once(fleet: ComposeFleet, job: str, attempts: int) -> None:
    eventually(lambda: fleet.events(job))
    # A record that was never acknowledged would be redelivered when its lease of 30 seconds ends.
    time.sleep(35)
    (outcome,) = fleet.events(job)
    assert_stems_are_whole(fleet, outcome)
    assert [event["status"] for event in fleet.events(job, "stemfleet.progress")].count("started") == attempts


def test_the_base_of_both_images_has_an_ffmpeg_with_the_fast_encoders(engine: Engine, runtime: str) -> None:
    def shell(command: str) -> str:
        flags = ["--rm", "--pull=never", "--network=none", "--read-only", "--cap-drop=ALL", "--entrypoint=bash"]
        return engine.run("run", *flags, runtime, "-c", command)

    ((major, minor),) = re.findall(r"ffmpeg version (\d+)\.(\d+)", shell('"$STEMFLEET_ENCODER" -version'))
    assert (int(major), int(minor)) >= (5, 1)
    assert {"libmp3lame", "libopus", "aac"} <= set(shell('"$STEMFLEET_ENCODER" -hide_banner -encoders').split())
    assert shell("ls -A /var/lib/apt/lists") == ""


def test_the_user_of_both_images_owns_tmp(engine: Engine, runtime: str, tmp_path: Path) -> None:
    """Fargate's volume takes its owner from the image. Podman's takes the user's, so this looks during a build."""
    (tmp_path / "Dockerfile").write_text(f"FROM {runtime}\nRUN test -O /tmp\n")
    engine.build(str(tmp_path))


class TestCompose:
    """These share one fleet, and run in this order."""

    def test_a_job_delivers_its_stems(self, fleet: ComposeFleet, first_outcome: Any) -> None:
        assert_stems_are_whole(fleet, first_outcome)
        assert fleet.events("first") == [first_outcome]

    def test_the_api_gives_a_link_that_a_page_on_this_host_can_fetch(
        self, fleet: ComposeFleet, first_outcome: Any
    ) -> None:
        fleet.compose("--profile=api", "up", "--detach", "--wait", "--no-deps", "api")
        key = fleet.compose("run", "--rm", "--no-deps", "--no-TTY", "worker", "keys", "add").strip()
        job = f"http://127.0.0.1:{fleet.variables['API_PORT']}/v1/jobs/first"
        with urllib.request.urlopen(urllib.request.Request(job, headers={"Authorization": f"Bearer {key}"})) as answer:
            link = json.load(answer)["stems"][0]["url"]
        with urllib.request.urlopen(urllib.request.Request(link, headers={"Origin": "http://localhost:5173"})) as stem:
            assert stem.headers["Access-Control-Allow-Origin"] == "http://localhost:5173"
            assert hashlib.sha256(stem.read()).hexdigest() == first_outcome["stems"][0]["sha256"]
        fleet.compose("--profile=api", "stop", "api")

    def test_a_producer_may_use_transactions(self, fleet: ComposeFleet, first_outcome: Any) -> None:
        fleet.send_in_transaction({"id": "committed", "input": first_outcome["input"]})
        eventually(lambda: fleet.events("committed"))
        assert_stems_are_whole(fleet, *fleet.events("committed"))

    def test_on_sigterm_a_worker_finishes_its_job(self, fleet: ComposeFleet, song: Path, long_job: str) -> None:
        stop_the_worker_of_a_job(fleet, song, "drained", long_job)
        assert fleet.events("drained"), "the worker exited before its job had an outcome"
        assert_completes_once(fleet, "drained", attempts=1)

    def test_after_the_grace_time_the_other_worker_takes_over(
        self, fleet: ComposeFleet, song: Path, long_job: str
    ) -> None:
        fleet.replace_workers(STEMFLEET_GRACE="100ms")
        other = stop_the_worker_of_a_job(fleet, song, "moved", long_job)
        assert_completes_once(fleet, "moved", attempts=2)
        assert fleet.metric(other, "stemfleet_jobs_total") == 1

    def test_the_autoscaler_sees_a_backlog_within_the_charts_512_mib(self, fleet: ComposeFleet, song: Path) -> None:
        limits = ["--memory=512m", "--memory-swap=512m", "--read-only", "--cap-drop=ALL"]
        settings = [f"--env={name}={value}" for name, value in fleet.worker_environment().items()]
        command = ["--detach", "--pull=never", f"--network={NETWORK}", *limits, *settings, IMAGE]
        autoscaler = fleet.engine.run("run", *command, "autoscale", "--metrics-only")

        def is_healthy() -> bool:
            (state,) = (each["State"] for each in json.loads(fleet.engine.run("inspect", autoscaler)))
            assert state["Running"], state
            return bool(state["Health"]["Status"] == "healthy")

        try:
            fleet.compose("stop", "worker")
            fleet.submit(song, "--id=waiting")
            eventually(is_healthy)
            eventually(lambda: fleet.metric(autoscaler, "stemfleet_autoscale_desired_workers") == 1)
            status = fleet.engine.run("exec", autoscaler, "cat", "/proc/1/status")
            (peak_kib,) = map(int, re.findall(r"VmHWM:\s*(\d+)", status))
            print(f"\nThe autoscaler's resident memory peaked at {peak_kib // 1024} MiB.")
            assert peak_kib < 512 * 1024
        finally:
            fleet.engine.run("rm", "--force", "--volumes", autoscaler)

    def test_kafka_and_s3_keep_their_data_in_new_containers(self, fleet: ComposeFleet, first_outcome: Any) -> None:
        fleet.down()
        fleet.up()
        assert fleet.events("first") == [first_outcome]
        assert_stems_are_whole(fleet, first_outcome)


def test_the_pipeline_passes_on_testcontainers(engine: Engine) -> None:
    reports = ROOT / "worker/target/containers-reports"
    shutil.rmtree(reports, ignore_errors=True)
    environment = dict(engine.environment)
    command = ["mvn", "--batch-mode", "--quiet", "-Dquick", "-Pcontainers", "--projects=worker", "--also-make"]
    command += ["-Dassembly.skipAssembly", "-Dtest=None", "-Dsurefire.failIfNoSpecifiedTests=false"]
    if not engine.may_pull:
        # Each of these two would pull an image of its own.
        environment |= {"TESTCONTAINERS_RYUK_DISABLED": "true", "TESTCONTAINERS_CHECKS_DISABLE": "true"}
        command.append("-Dservers.pull=never")
    # The phase `verify` would run every integration test on the embedded servers first.
    version = ElementTree.parse(ROOT / "pom.xml").findtext("{*}properties/{*}surefire.version")
    failsafe = f"org.apache.maven.plugins:maven-failsafe-plugin:{version}"
    command += ["package", f"{failsafe}:integration-test@on-containers", f"{failsafe}:verify@on-containers"]
    subprocess.run(command, env=environment, cwd=ROOT, check=True)

    (report,) = reports.glob("TEST-*PipelineIT.xml")
    suite = ElementTree.parse(report).getroot().attrib
    print(f"\nPipelineIT ran {suite['tests']} tests on Testcontainers.")
    assert int(suite["tests"]) > 0
    assert (suite["skipped"], suite["failures"], suite["errors"]) == ("0", "0", "0")
