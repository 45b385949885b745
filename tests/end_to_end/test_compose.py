"""No Docker engine is needed: the file's own commands are started as plain processes."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import httpx
import pytest
from ruamel.yaml import YAML

from gateclock.runs.folder import RunFolder
from intraday import IDA1
from manual import examples
from markets import calm_ledger, scenario_folder
from stack import (
    finished,
    free_port,
    gateclock,
    lacking,
    ledger_csv,
    output,
    running_server,
    server_program,
    started,
    until,
)

ROOT = Path(__file__).parents[2]
VARIABLES = {"REDIS_PASSWORD": "secret", "SCENARIO": "scenarios/mine"}
DOCUMENTED, WITH_REPLICAS = map(str.splitlines, examples("operations.md", "sh fragment")[-2:])


@pytest.mark.slow
def test_docker_compose_accepts_the_file_with_the_password_in_dot_env(tmp_path):
    if not shutil.which("docker-compose"):
        lacking("docker-compose is not installed")
    for file in ROOT.glob("docker-compose*.yml"):
        shutil.copy(file, tmp_path)
    config = partial(
        subprocess.run, ["docker-compose", "config"], cwd=tmp_path, capture_output=True
    )
    assert b"in .env" in config().stderr
    subprocess.run(["sh", "-c", DOCUMENTED[0]], cwd=tmp_path, check=True)
    assert config().returncode == 0
    subprocess.run(["sh", "-c", WITH_REPLICAS[0]], cwd=tmp_path, check=True)
    services = YAML(typ="safe").load(config().stdout)["services"]
    ours = [service["environment"] for service in services.values() if "build" in service]
    assert all(variables["GATECLOCK_REDIS"].startswith("redis+sentinel") for variables in ours)


def compose_services(redis_port, web_port, name="docker-compose.yml"):
    text = (ROOT / name).read_text()
    text = text.replace('"0.0.0.0", "--port", "8000"', f'"127.0.0.1", "--port", "{web_port}"')
    text = text.replace("redis:6379", f"127.0.0.1:{redis_port}").replace("172.28.77.", "127.28.77.")
    text = re.sub(r"\$\{(\w+)[^}]*\}", lambda match: VARIABLES[match[1]], text)
    return YAML(typ="safe").load(text.replace("$$", "$"))["services"]


def is_healthy(service, **options):
    _, check = service["healthcheck"]["test"]
    return subprocess.run(["sh", "-c", check], capture_output=True, **options).returncode == 0


@pytest.mark.slow
def test_the_files_commands_play_a_run_through_a_hard_stop_and_a_second_start(tmp_path):
    (tmp_path / "scenarios").mkdir()
    scenario_folder(tmp_path / "scenarios/mine", days=4, speed="max", markets={"ida1": IDA1})
    port, web_port = free_port(), free_port()
    services = compose_services(port, web_port)
    url = services["run"]["environment"]["GATECLOCK_REDIS"]
    variables = {"GATECLOCK_REDIS": url, "GATECLOCK_HEALTH_FILE": str(tmp_path / "healthy")}
    options = {"cwd": tmp_path, "env": os.environ | variables}
    volume = tmp_path / "redis"
    volume.mkdir()
    flags = [
        *services.pop("redis")["command"][1:],
        "--bind",
        "127.0.0.1",
        "--port",
        port,
        "--dir",
        volume,
    ]
    latest = tmp_path / "runs/latest"
    assert not is_healthy(services["clock"], **options)

    def up(stack):
        """The run comes last, so that the others find only what was left on the server."""
        stack.enter_context(running_server(*flags))
        names = [*list(services)[1:], "balancing"]
        others = [stack.enter_context(started(*services[n]["command"], **options)) for n in names]
        others.pop(names.index("sweep"))
        for process in others:
            until(lambda process=process: "looking for a run" in output(process)[1])
        return stack.enter_context(started(*services["run"]["command"], **options)), others

    with ExitStack() as stack:
        up(stack)
        until(lambda: any(latest.glob("days/2026*")))
    first = latest.resolve()
    assert not RunFolder(first).complete

    with ExitStack() as stack:
        run, others = up(stack)
        until(lambda: "The market stays up" in output(run)[1])
        assert sorted((tmp_path / "runs").iterdir()) == [latest, first]
        token = gateclock(*DOCUMENTED[2].split()[5:], **options).stdout.strip()
        signed_in = {"Authorization": f"Bearer {token}"}
        assert httpx.get(f"http://127.0.0.1:{web_port}/api/v1/ledger", headers=signed_in).json()
        assert (latest / "report.html").exists()
        gateclock("health", **options)
        assert is_healthy(services["web"], **options)
        assert {finished(p).returncode for p in others if "web" not in p.args} == {0}
    assert ledger_csv(first) == calm_ledger(first)
    gateclock("health", code=1, **options)
    until(lambda: not is_healthy(services["web"], **options))

    with running_server(*flags), started(*services["run"]["command"], **options) as run:
        until(lambda: "writes to" in output(run)[1])
        assert latest.resolve() != first
        assert gateclock("runs", **options).stdout.count("\n") == 1


@pytest.mark.slow
def test_the_file_with_replicas_plays_a_run_through_the_primarys_death(tmp_path):
    """Its fixed addresses are moved to loopback, and Debian's client stands in for Valkey's."""
    if not shutil.which("redis-cli"):
        lacking("redis-cli is not installed")
    (tmp_path / "scenarios").mkdir()
    scenario_folder(tmp_path / "scenarios/mine", days=4, speed="max")
    (programs := tmp_path / "bin").mkdir()
    (programs / "valkey-server").symlink_to(server_program(embedded=True))
    (programs / "valkey-cli").symlink_to(shutil.which("redis-cli"))
    base = os.environ | {"PATH": f"{programs}:{os.environ['PATH']}", "LC_ALL": "C"}
    services = compose_services(0, free_port())
    added = compose_services(0, 0, "docker-compose.replicas.yml")
    options = {"cwd": tmp_path, "env": os.environ | added["run"]["environment"]}
    latest = tmp_path / "runs/latest"
    with ExitStack() as stack:
        servers = {}
        for name, service in ((name, found) for name, found in added.items() if "image" in found):
            (home := tmp_path / name).mkdir()
            inside = {"cwd": home, "env": base | service["environment"]}
            servers[name] = subprocess.Popen(
                service["command"], stdout=subprocess.DEVNULL, **inside
            )
            stack.enter_context(servers[name])
            stack.callback(servers[name].kill)
            until(partial(is_healthy, service, **inside))
        commands = [services[name]["command"] for name in added.keys() - servers.keys() - {"sweep"}]
        processes = [stack.enter_context(started(*command, **options)) for command in commands]
        run = next(process for process in processes if process.args[1] == "run")
        until(lambda: any(latest.glob("days/2026*")))
        servers["redis"].kill()
        until(lambda: "The market stays up" in output(run)[1])
        assert "failover 1" in output(run)[0]
        workers = [p for p in processes if p is not run and "web" not in p.args]
        assert {finished(process).returncode for process in workers} == {0}
    assert ledger_csv(latest.resolve()) == calm_ledger(latest.resolve())
