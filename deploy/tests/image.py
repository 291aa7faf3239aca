"""Follows the Dockerfile in a folder, with this machine's Maven and Java in place of the base images."""

import json
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tools import ROOT, free_port, until

# A second of stereo noise, as a Sun audio file.
FRAMES = 44800
SONG = b".snd" + bytes.fromhex("00000018 ffffffff 00000003 0000ac44 00000002") + bytes(range(256)) * (FRAMES // 64)


def instructions(stage: str) -> list[tuple[str, str]]:
    """Those of a stage, after those of the stages that it starts from."""
    stages: dict[str, list[tuple[str, str]]] = {}
    text = (ROOT / "deploy/image/Dockerfile").read_text().replace("\\\n", "")
    for word, rest in re.findall(r"(?m)^([A-Z]+) (.*)", text):
        if word == "FROM":
            base, _, name = rest.split()
            current = stages[name] = list(stages.get(base, []))
        else:
            current.append((word, rest))
    return stages[stage]


def build(folder: Path) -> None:
    """Runs the build stage on what .dockerignore lets in."""
    for pattern in re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text()):
        files = [path.relative_to(ROOT) for path in ROOT.glob(pattern)]
        subprocess.run(["cp", "--parents", "-R", *files, folder], cwd=ROOT, check=True)
    for word, rest in instructions("build"):
        if word == "RUN":
            command = re.sub(r"^--mount=\S+", "", rest).replace("/layers", f"{folder}/layers")
            subprocess.run(command, shell=True, cwd=folder, check=True)


def java_home() -> Path:
    return Path(os.environ.get("JAVA_HOME") or Path(shutil.which("java") or "").resolve().parents[1])


class Image:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.last = dict(instructions("cpu"))
        self.user = int(self.last["USER"].split(":")[0])
        (folder / "tmp").mkdir()
        (folder / "tmp").chmod(0o1777)
        for word, rest in instructions("cpu"):
            if word == "COPY" and rest.startswith("--from=build"):
                _, layer, target = rest.split()
                shutil.copytree(f"{folder}/src{layer}", self.inside(target), dirs_exist_ok=True)

    def inside(self, text: str) -> str:
        return re.sub(r"^/(opt|tmp)\b", rf"{self.folder}/\1", text)

    def environment(self, stage: str) -> dict[str, str]:
        pairs = [pair.split("=") for word, rest in instructions(stage) if word == "ENV" for pair in shlex.split(rest)]
        return {name: self.inside(value) for name, value in pairs}

    def options(self, settings: dict[str, str]) -> dict[str, Any]:
        """Nothing of this process's environment gets in, and under root nothing but /tmp can be written."""
        host = {
            "PATH": f"{java_home()}/bin:/usr/bin:/bin",
            "JAVA_OPTS": f"-Djava.io.tmpdir={self.folder}/tmp",
            "AWS_EC2_METADATA_DISABLED": "true",
            "QUARKUS_HTTP_HOST": "127.0.0.1",
        }
        user = {"user": self.user, "group": self.user, "extra_groups": []} if os.geteuid() == 0 else {}
        environment = self.environment("cpu") | host
        # This machine's FFmpeg stands in for the one that the image installs. Without one, the bundled one encodes.
        if not Path(environment["STEMFLEET_ENCODER"]).exists():
            del environment["STEMFLEET_ENCODER"]
        environment |= settings
        return {"env": environment, "cwd": self.inside(self.last["WORKDIR"]), "text": True, **user}

    def command(self, *arguments: str) -> list[str]:
        (entrypoint,) = json.loads(self.last["ENTRYPOINT"])
        return [self.inside(entrypoint), *(arguments or json.loads(self.last["CMD"]))]

    def run(self, settings: dict[str, str], *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(self.command(*arguments), capture_output=True, timeout=300, **self.options(settings))

    @contextmanager
    def serving(self, settings: dict[str, str], *arguments: str) -> Iterator[None]:
        """Waits for the image's health check, and ends as 'docker stop' does."""
        options = self.options(settings | {"QUARKUS_HTTP_PORT": str(free_port())})
        check = [self.inside(word) for word in json.loads(self.last["HEALTHCHECK"].split(" CMD ")[1])]

        def is_healthy() -> bool:
            return subprocess.run(check, capture_output=True, **options).returncode == 0

        assert not is_healthy()
        with subprocess.Popen(self.command(*arguments), **options) as process:
            try:
                until(lambda: process.poll() is not None or is_healthy(), 300)
                assert process.poll() is None
                yield
            finally:
                process.terminate()
        assert process.returncode == 143
        assert not is_healthy(), "SIGTERM did not reach Java"
