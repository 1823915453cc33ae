"""The Compose file and the Kubernetes manifests, checked without an engine or a cluster."""

import os
import re
import secrets
import subprocess

import kubernetes.client
import pytest
import yaml

from harness import REPOSITORY, run_samplerd, wait_until
from harness.haproxy import HAProxy
from harness.servers import find_program

SECRETS = {"SAMPLERD_TOKEN": secrets.token_hex(), "POSTGRES_PASSWORD": secrets.token_hex()}


def assert_runs_with(launch, variables):
    """The daemon ignores an unknown variable, so each name is also looked up in its help."""
    flags = re.findall(r"--([a-z-]+)", run_samplerd("--help").stdout.decode())
    known = {"SAMPLERD_" + flag.upper().replace("-", "_") for flag in flags}
    assert {name for name in variables if name.startswith("SAMPLERD_")} <= known
    # The flags for the address and the store beat the variables.
    replica = launch(env=variables, drain_delay="0s")
    replica.api.define(weights=[1]).problem("unauthorized")
    with replica.client(token=variables["SAMPLERD_TOKEN"]) as api:
        api.create(weights=[1])
    return replica


def resolve_compose(variables):
    """Checks the file against the Compose schema, and fills in its variables."""
    command = ["docker-compose", "--file", REPOSITORY / "deploy/compose.yaml", "config"]
    return subprocess.run(command, env={"PATH": os.defpath} | variables, capture_output=True,
                          text=True)


@pytest.mark.parametrize("missing", SECRETS)
def test_compose_has_no_default_secret(missing):
    refused = resolve_compose(SECRETS | {missing: ""})
    assert refused.returncode != 0 and "choose a" in refused.stderr


def test_the_services_of_compose_fit_together(launch):
    resolved = resolve_compose(SECRETS)
    assert resolved.returncode == 0, resolved.stderr
    services = yaml.safe_load(resolved.stdout)["services"]
    balancer, database = services.pop("haproxy"), services.pop("postgres")

    wanted = set(re.findall(r"\$\{(\w+)\}", (REPOSITORY / "deploy/haproxy.cfg").read_text()))
    assert set(balancer["environment"]) == wanted | {"FOLLOW_DNS"}
    assert {balancer["environment"][name] for name in wanted - {"LISTEN"}} == {
        f"{name}:8080" for name in services}
    assert "ports" not in database
    for replica in services.values():
        assert replica["build"]["context"] == str(REPOSITORY) and "ports" not in replica
        assert replica["environment"]["PGPASSWORD"] == database["environment"]["POSTGRES_PASSWORD"]
    assert_runs_with(launch, services["replica-1"]["environment"])


@pytest.mark.parametrize("count", [1, 2])
def test_haproxy_takes_fewer_replicas_by_their_names_in_the_hosts_file(launch, count):
    addresses = [launch().url.replace("http://127.0.0.1", "localhost") for _ in range(count)]
    with HAProxy(addresses) as balancer:
        wait_until(lambda: balancer.ready_replicas() == count, "every replica to be in use")
        assert "Resolvers section system" not in balancer.ask("show resolvers")


def test_haproxy_understands_the_variables_of_compose():
    services = yaml.safe_load(resolve_compose(SECRETS).stdout)["services"]
    variables = {name: re.sub("replica-.", "127.0.0.1", value)
                 for name, value in services["haproxy"]["environment"].items()}
    checked = subprocess.run([find_program("haproxy"), "-c", "-f", "deploy/haproxy.cfg"],
                             cwd=REPOSITORY, env=variables, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr


def test_the_alerts_fire_when_they_should_and_name_metrics_that_exist(launch):
    for arguments in ("check rules deploy/alerts.yml", "test rules tests/cluster/alerts.yml"):
        done = subprocess.run(["promtool", *arguments.split()], cwd=REPOSITORY, capture_output=True,
                              text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    api = launch().api
    api.create(weights=[1])
    served = set(re.findall(r"^samplerd_\w+", api.get("/metrics").body.decode(), re.MULTILINE))
    rules = (REPOSITORY / "deploy/alerts.yml").read_text()
    assert set(re.findall(r"samplerd_\w+", rules)) <= served


def assert_fits_model(value, model_name):
    """Holds a manifest to the models of the Kubernetes client, which mirror the API's schema."""
    plain = {"str": str, "int": int, "bool": bool, "object": (str, int)}
    if model_name in plain:
        assert isinstance(value, plain[model_name]), f"{value!r} is no {model_name}"
    elif inner := re.fullmatch(r"list\[(.*)\]|dict\(str, (.*)\)", model_name):
        assert isinstance(value, list if inner[1] else dict), f"{value!r} is no {model_name}"
        for element in value if inner[1] else value.values():
            assert_fits_model(element, inner[1] or inner[2])
    else:
        model = getattr(kubernetes.client, model_name)
        attributes = {key: attribute for attribute, key in model.attribute_map.items()}
        for key, member in value.items():
            assert key in attributes, f"{model_name} has no {key}"
            assert_fits_model(member, model.openapi_types[attributes[key]])
        model(**{attributes[key]: member for key, member in value.items()})  # wants required keys


@pytest.fixture(scope="module")
def manifests():
    paths = (REPOSITORY / "deploy/kubernetes").glob("*.yaml")
    return {found["kind"]: found for found in (yaml.safe_load(path.read_text()) for path in paths)}


def test_the_manifests_fit_the_schema_and_hold_no_secret(manifests):
    assert set(manifests) == {"Deployment", "Service", "PodDisruptionBudget"}
    for kind, manifest in manifests.items():
        assert_fits_model(manifest, f"V1{kind}")
    with pytest.raises(AssertionError, match="has no replica"):
        assert_fits_model({"spec": {"replica": 3}}, "V1Deployment")


def test_the_manifests_fit_each_other_and_the_daemon(manifests, launch):
    deployment, service = manifests["Deployment"]["spec"], manifests["Service"]["spec"]
    pod, labels = deployment["template"]["spec"], deployment["template"]["metadata"]["labels"]
    [container] = pod["containers"]
    assert labels == service["selector"] == deployment["selector"]["matchLabels"]
    assert labels == manifests["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"]
    [port] = service["ports"]
    assert container["ports"] == [{"name": port["targetPort"], "containerPort": 8080}]

    given = {entry["name"]: entry["value"] for entry in container["env"] if "value" in entry}
    assert not any("TOKEN" in name or "STORE" in name for name in given)
    drain = sum(int(given[f"SAMPLERD_DRAIN_{part}"].rstrip("s")) for part in ("DELAY", "TIMEOUT"))
    assert drain < pod["terminationGracePeriodSeconds"]

    replica = assert_runs_with(launch, {e["name"]: secrets.token_hex() for e in container["env"]}
                               | given)
    for probe in "startupProbe", "livenessProbe", "readinessProbe":
        replica.api.get(container[probe]["httpGet"]["path"], headers={"Host": "pod:8080"}).expect()
