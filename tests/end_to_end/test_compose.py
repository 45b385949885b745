"""No Docker engine is needed: the file's own commands are started as plain processes."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

from ruamel.yaml import YAML

from markets import received
from stack import (
    exported,
    finished,
    free_port,
    gateclock,
    lacking,
    output,
    running_server,
    started,
    until,
)

ROOT = Path(__file__).parents[2]
VARIABLES = {"REDIS_PASSWORD": "secret", "SCENARIO": "balancing-paper"}


def test_docker_compose_accepts_the_file_and_wants_a_password():
    if not shutil.which("docker-compose"):
        lacking("docker-compose is not installed")
    for password, valid in (("secret", True), ("", False)):
        environment = os.environ | {"REDIS_PASSWORD": password}
        done = subprocess.run(
            ["docker-compose", "config"], cwd=ROOT, env=environment, capture_output=True
        )
        assert (done.returncode == 0) == valid, done.stderr


def test_the_files_commands_play_a_run_with_workers_scaled_to_two(tmp_path):
    text = (ROOT / "docker-compose.yml").read_text()
    text = text.replace('"0.0.0.0", "--port", "8000"', '"127.0.0.1", "--port", "0"')
    text = re.sub(r"\$\{(\w+)[^}]*\}", lambda match: VARIABLES[match[1]], text)
    services, port = YAML(typ="safe").load(text)["services"], free_port()
    server_flags = [*services.pop("redis")["command"][1:], "--bind", "127.0.0.1", "--port", port]
    url = services["run"]["environment"]["GATECLOCK_REDIS"].replace(
        "redis:6379", f"127.0.0.1:{port}"
    )
    options = {"cwd": tmp_path, "env": os.environ | {"GATECLOCK_REDIS": url}}
    health = services["clock"]["healthcheck"]["test"][2:]
    with running_server(*server_flags), ExitStack() as stack:
        gateclock(*health, **options)
        services["run"]["command"] += ["--speed", "max"]
        names = [*services, "day-ahead", "balancing", "settlement"]
        processes = [
            stack.enter_context(started(*services[name]["command"], **options))
            for name in names[1:]
        ]
        for process in processes:
            until(lambda process=process: "looking for a run" in output(process)[1])
        gateclock(*services["run"]["command"], **options)
        [folder] = (tmp_path / "runs").iterdir()
        joined = [each for each in processes if "serving the run" in output(each)[1]]
        assert len(joined) >= len(services) - 1
        assert {finished(process).returncode for process in joined} == {0}
    gateclock(*health, code=1, **options)
    assert received(exported(folder)["ledger"], "P5", kind="balancing") == 2156
