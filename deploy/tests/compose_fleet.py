"""The fleet of the Compose file, as a program on its host sees it."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import boto3
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from engine import Engine
from tools import ROOT, free_port

IMAGE = "localhost/stemfleet-check:cpu"
NETWORK = "stemfleet-check_default"
BUCKET = "stemfleet"
LOG = ROOT / "target/containers.log"
FILES = ["--file=deploy/compose/compose.yaml", "--file=deploy/tests/compose.check.yaml", f"--env-file={os.devnull}"]


class ComposeFleet:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.variables = {
            "BROKER_PORT": str(free_port()),
            "S3_PORT": str(free_port()),
            "API_PORT": str(free_port()),
            "PULL_POLICY": "missing" if engine.may_pull else "never",
            "MODELS": "./models",
            "STEMFLEET_MODEL": "starter",
            # With one thread, a job lasts long enough to be interrupted on any host.
            "STEMFLEET_THREADS": "1",
        }
        self.broker = f"127.0.0.1:{self.variables['BROKER_PORT']}"
        self.s3 = boto3.client(
            "s3",
            endpoint_url=f"http://127.0.0.1:{self.variables['S3_PORT']}",
            region_name="us-east-1",
            aws_access_key_id="stemfleet",
            aws_secret_access_key="stemfleet",
        )

    def compose(self, *arguments: str) -> str:
        command = [*self.engine.compose, "--progress=quiet", *FILES, *arguments]
        environment = self.engine.environment | self.variables
        return subprocess.check_output(command, env=environment, cwd=ROOT, stdin=subprocess.DEVNULL, text=True)

    def up(self, *arguments: str) -> None:
        """Returns when two workers pass the image's health check."""
        self.compose("up", "--detach", "--wait", "--wait-timeout=600", "--scale=worker=2", *arguments)

    def replace_workers(self, **variables: str) -> None:
        self.variables |= variables
        self.save_logs()
        self.up("--no-deps", "--force-recreate", "worker")

    def down(self, *flags: str) -> None:
        self.save_logs()
        self.compose("--profile=api", "down", "--remove-orphans", *flags)

    def save_logs(self) -> None:
        with LOG.open("a") as log:
            log.write(self.compose("logs", "--no-color"))

    def workers(self) -> list[str]:
        return self.compose("ps", "--quiet", "worker").split()

    def worker_environment(self) -> dict[str, str]:
        worker = json.loads(self.compose("config", "--format=json"))["services"]["worker"]
        return {name: value for name, value in worker["environment"].items() if value}

    def submit(self, song: Path, *flags: str) -> str:
        # Podman 4.3 misreports a container's network, for which Compose would replace Kafka and S3 without --no-deps.
        run = ["run", "--rm", "--no-deps", "--no-TTY", f"--volume={song}:/{song.name}:ro"]
        return self.compose(*run, "worker", "submit", f"/{song.name}", *flags)

    def send_in_transaction(self, request: dict[str, str]) -> None:
        producer = Producer({"bootstrap.servers": self.broker, "transactional.id": "check"})
        producer.init_transactions(60)
        producer.begin_transaction()
        producer.produce("stemfleet.requests", json.dumps(request), request["id"])
        producer.commit_transaction(60)

    def metric(self, container: str, name: str) -> float:
        """The sum of a metric's series. Bash fetches them, as the port is not published and the image has no client."""
        fetch = r"exec 3<>/dev/tcp/127.0.0.1/8080 && printf 'GET /q/metrics HTTP/1.0\r\nHost: localhost\r\n\r\n' >&3"
        lines = self.engine.run("exec", container, "bash", "-c", f"{fetch} && cat <&3").splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith((f"{name} ", f"{name}{{")))

    def events(self, job: str, topic: str = "stemfleet.events") -> list[Any]:
        """All that the topic holds for a job, read through the broker's published port."""
        settings = {"group.id": "check", "enable.auto.commit": False, "enable.partition.eof": True}
        with Consumer({"bootstrap.servers": self.broker, **settings}) as consumer:
            unread = set(consumer.list_topics(topic, timeout=60).topics[topic].partitions)
            consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in unread])
            events = []
            while unread:
                record = consumer.poll(60)
                assert record is not None, f"{topic} could not be read to its end"
                if record.error():
                    unread.discard(record.partition())
                elif record.key() == job.encode():
                    events.append(json.loads(record.value()))
            return events

    def read(self, uri: str) -> bytes:
        return bytes(self.s3.get_object(Bucket=BUCKET, Key=uri.removeprefix(f"s3://{BUCKET}/"))["Body"].read())

    def uris_under(self, uri: str) -> set[str]:
        listing = self.s3.list_objects_v2(Bucket=BUCKET, Prefix=uri.removeprefix(f"s3://{BUCKET}/"))
        return {f"s3://{BUCKET}/{item['Key']}" for item in listing["Contents"]}
