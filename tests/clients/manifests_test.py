"""What the tools say of deploy/, with nothing started."""

import json
import os
import re
import shutil
import subprocess
import tomllib

import kubernetes_validate
import pytest
import yaml
from manifests import CHART, DEPLOY, by_kind, grantd_in, helm, kustomize, pod_of, run
from serving import ROOT

EVERY_SETTING = {
    "image": {"repository": "mine", "digest": "sha256:" + "a" * 64, "pullSecrets": ["pull"]},
    "replicas": 5,
    "tls": {"clientCaSecret": "authorities"},
    "shutdownDelaySeconds": 60,
    "env": {"GRANTD_MAX_CALLS": 1000000, "GRANTD_TRACE_SAMPLE": 0.5, "GRANTD_LOG_FORMAT": "text"},
    "networkPolicy": {"callers": [], "scrapers": [], "egress": []},
    "podLabels": {"team": "a", "grantd/role": "other"},
    "podAnnotations": {"note": "b: c"},
    "nodeSelector": {"pool": "d"},
    "tolerations": [{"operator": "Exists"}],
    "affinity": {"nodeAffinity": {}},
    "priorityClassName": "high",
}
POLLING = {"url": "https://acme.my.salesforce.com"}
RENDERINGS = {
    "files": lambda: kustomize("examples/files"),
    "follower": lambda: kustomize("examples/follower"),
    "hub": lambda: kustomize("hub"),
    "chart": helm,
    "chart with every setting": lambda: helm(**EVERY_SETTING),
    "chart that polls": lambda: helm(salesforce=POLLING | {"overlay": {"fields": {}}, "storageClass": "fast"}),
    "chart that polls with no volume": lambda: helm(salesforce=POLLING | {"cacheSize": "", "username": "a@b.c"}),
    "chart in a mesh": lambda: helm(tls={"enabled": False}, networkPolicy={"enabled": False}),
}


def variables(workload):
    return {variable["name"]: variable.get("value") for variable in grantd_in(workload)["env"]}


@pytest.mark.parametrize("name", RENDERINGS)
def test_the_objects_fit_the_schemas_and_the_container_is_confined(name):
    objects = RENDERINGS[name]()
    for version in ("1.29", "1.37"):
        for each in objects.values():
            assert kubernetes_validate.validate(each, version, strict=True) == version
    context = grantd_in(objects["Deployment"])["securityContext"]
    assert context["runAsNonRoot"] and context["readOnlyRootFilesystem"] and not context["allowPrivilegeEscalation"]
    assert (context["capabilities"], context["seccompProfile"]) == ({"drop": ["ALL"]}, {"type": "RuntimeDefault"})


@pytest.mark.parametrize("name", RENDERINGS)
def test_no_volume_keeps_the_cluster_autoscaler_from_removing_a_node(name):
    pod = RENDERINGS[name]()["Deployment"]["spec"]["template"]
    scratch = [volume for volume in pod["spec"]["volumes"] if "emptyDir" in volume]
    on_disk = {volume["name"] for volume in scratch if volume["emptyDir"].get("medium") != "Memory"}
    listed = pod["metadata"].get("annotations", {}).get("cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes")
    assert scratch and on_disk <= set((listed or "").split(","))


def test_the_schemas_refuse_a_misspelt_key():
    misspelt = json.loads(json.dumps(kustomize("hub")["Deployment"]).replace("startupProbe", "startUpProbe"))
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(misspelt, "1.29", strict=True)


def test_the_chart_gives_what_kustomize_gives():
    def plain(value):
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items() if key != "app.kubernetes.io/instance"}
        return sorted(map(plain, value), key=json.dumps) if isinstance(value, list) else value

    def specs(objects):
        return {kind: plain(json.loads(json.dumps(each["spec"], sort_keys=True))) for kind, each in objects.items()}

    run("helm", "lint", "--strict", CHART, "--set=image.repository=grantd")
    assert specs(helm()) == specs(kustomize("hub"))


def test_the_charts_settings_reach_the_objects():
    objects = helm(**EVERY_SETTING)
    hub, pod = objects["Deployment"], pod_of(objects["Deployment"])
    assert grantd_in(hub)["image"] == "mine@sha256:" + "a" * 64
    assert [variables(hub)[name] for name in EVERY_SETTING["env"]] == ["1000000", "0.5", "text"]
    assert pod["terminationGracePeriodSeconds"] > 60 + 10
    assert all(pod[key] == EVERY_SETTING[key] for key in ("nodeSelector", "tolerations", "priorityClassName"))
    assert hub["spec"]["template"]["metadata"]["labels"].items() >= {"team": "a", "grantd/role": "hub"}.items()
    assert "ingress" not in objects["NetworkPolicy"]["spec"], "an empty list of callers lets nobody in"


def test_a_hub_that_polls_is_alone_on_its_volume_and_reaches_salesforce_but_no_database():
    objects = helm(salesforce=POLLING)
    hub = objects["Deployment"]
    assert (hub["spec"]["replicas"], hub["spec"]["strategy"]) == (1, {"type": "Recreate"})
    assert helm(salesforce=POLLING, replicas=0)["Deployment"]["spec"]["replicas"] == 0
    volumes = {volume["name"]: volume for volume in pod_of(hub)["volumes"]}
    claim = objects["PersistentVolumeClaim"]["metadata"]["name"]
    assert volumes["cache"]["persistentVolumeClaim"]["claimName"] == claim
    assert "database" not in volumes and "GRANTD_STORE" not in variables(hub)
    rules = objects["NetworkPolicy"]["spec"]["egress"]
    assert {port["port"] for rule in rules for port in rule["ports"]} == {53, 443}


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"image": {}}, "set image.repository"),
        ({"replica": 3}, "replica"),
        ({"tls": {"enabled": False, "clientCaSecret": "a"}}, "needs tls.enabled"),
        ({"env": {"GRANTD_STORE": "postgres://db"}}, "secrets.database"),
        ({"env": {"GRANTD_SALESFORCE": POLLING["url"]}}, "set salesforce.url"),
        ({"salesforce": POLLING, "env": {"GRANTD_SALESFORCE_SECRET": "a"}}, "salesforce.secret names"),
        ({"salesforce": POLLING | {"secret": None}}, "needs salesforce.secret"),
    ],
)
def test_the_chart_refuses_values_that_cannot_work(values, complaint):
    with pytest.raises(AssertionError, match=complaint):
        helm(**values)


def settings(values, path=()):
    for key, value in values.items():
        yield (*path, key), value
        if isinstance(value, dict) and key != "resources":
            yield from settings(value, (*path, key))


SETTINGS = list(settings(yaml.safe_load((CHART / "values.yaml").read_text())))


@pytest.mark.parametrize(("path", "default"), SETTINGS, ids=[".".join(path) for path, _ in SETTINGS])
def test_a_setting_that_is_null_counts_as_empty_or_is_refused_by_name(path, default):
    def rendered(value):
        for key in reversed(path):
            value = {key: value}
        if path[0] == "image" and value["image"]:
            value["image"].setdefault("repository", "mine")
        return helm(**value)

    may_be_empty = isinstance(default, list) or not default or path == ("shutdownDelaySeconds",)
    if path[0] == "salesforce":
        # The values of a release from before the chart had these lack them all.
        assert rendered(None) == helm()
    elif path == ("resources",):
        assert grantd_in(rendered(None)["Deployment"])["resources"] == {}
    elif path == ("replicas",):
        # Left to an autoscaler.
        assert rendered(None)["Deployment"]["spec"]["replicas"] is None
    elif may_be_empty and path != ("image", "repository"):
        assert rendered(None) == rendered(type(default)())
    else:
        with pytest.raises(AssertionError, match=f"(missing property '|needs secrets.|set image.){path[-1]}"):
            rendered(None)


def test_selectors_find_their_pods():
    hub = kustomize("hub")
    labels = hub["Deployment"]["spec"]["template"]["metadata"]["labels"]
    policy = hub["NetworkPolicy"]["spec"]
    budget = hub["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"]
    for selector in (hub["Service"]["spec"]["selector"], budget, policy["podSelector"]["matchLabels"]):
        assert selector and selector.items() <= labels.items()

    def role(folder, selector):
        (term,) = selector["matchExpressions"]
        return kustomize(folder)["Deployment"]["spec"]["template"]["metadata"]["labels"][term["key"]] in term["values"]

    callers = policy["ingress"][0]["from"][0]["podSelector"]
    assert role("examples/follower", callers) and not role("examples/files", callers)
    monitor = yaml.safe_load((DEPLOY / "monitoring" / "pod-monitor.yaml").read_text())["spec"]
    for folder in ("hub", "examples/follower", "examples/files"):
        assert role(folder, monitor["selector"])
        ports = grantd_in(kustomize(folder)["Deployment"])["ports"]
        assert monitor["podMetricsEndpoints"][0]["port"] in [port["name"] for port in ports]


def test_the_sidecar_joins_labelled_workloads_ahead_of_their_own_init_containers(tmp_path):
    def workload(version, kind, labels):
        pod = {"initContainers": [{"name": "migrate"}], "containers": [{"name": "app"}], "volumes": [{"name": "own"}]}
        metadata = {"name": "app", "labels": labels}
        return {"apiVersion": version, "kind": kind, "metadata": metadata, "spec": {"template": {"spec": pod}}}

    kinds = {"StatefulSet": "apps/v1", "DaemonSet": "apps/v1", "Job": "batch/v1"}
    workloads = [workload(version, kind, {"grantd/sidecar": "true"}) for kind, version in kinds.items()]
    unlabelled = workload("apps/v1", "Deployment", {"grantd/sidecar": "false"})
    (tmp_path / "app.yaml").write_text(yaml.dump_all([*workloads, unlabelled]))
    (tmp_path / "kustomization.yaml").write_text("resources: [app.yaml]\ncomponents: [sidecar/follower]\n")
    shutil.copytree(DEPLOY / "kustomize" / "sidecar", tmp_path / "sidecar")
    objects = by_kind(run("kubectl", "kustomize", tmp_path))
    assert objects["Deployment"] == unlabelled
    for kind in kinds:
        pod = pod_of(objects[kind])
        started = [(each["name"], each.get("restartPolicy")) for each in pod["initContainers"]]
        assert started == [("grantd", "Always"), ("migrate", None)]
        assert {"own", "grantd-socket"} <= {volume["name"] for volume in pod["volumes"]}


def test_versions_are_the_crates():
    package = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]
    assert f"FROM rust:{package['rust-version']}-" in (DEPLOY / "Dockerfile").read_text()
    for objects in (helm(), kustomize("hub"), kustomize("examples/files"), kustomize("examples/follower")):
        assert grantd_in(objects["Deployment"])["image"] == f"your-registry/grantd:{package['version']}"


def test_the_dockerfile_is_clean_and_its_context_holds_what_the_build_read():
    run("hadolint", "--failure-threshold=style", DEPLOY / "Dockerfile")
    kept = re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    context = [path for pattern in kept for path in ROOT.glob(pattern)]
    tests = re.compile(r"/(tests|fuzzing)(\.rs$|/)")
    embedded = [
        (source.parent / name).resolve()
        for source in (ROOT / "src").rglob("*.rs")
        if not tests.search(str(source.relative_to(ROOT)))
        for name in re.findall(r'include_(?:str|bytes)!\("(.*?)"', source.read_text().split("#[cfg(test)]\nmod")[0])
    ]
    for path in [ROOT / "Cargo.lock", ROOT / "build.rs", ROOT / "proto", DEPLOY / "image-root", *embedded]:
        assert any(path.is_relative_to(each) for each in context), path


def test_systemd_accepts_the_unit_and_finds_it_confined(tmp_path):
    unit = tmp_path / "grantd.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/usr/local/bin/grantd", os.environ["GRANTD"]))
    # A misspelt key is only a warning, with exit code 0.
    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verdict.returncode == 0 and unit.name not in verdict.stderr, verdict.stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
