"""The alert rules and the dashboard, under promtool. hubs_test.py finds their metrics on running servers."""

import json
import re

import yaml
from manifests import DEPLOY, run
from serving import ROOT

MONITORING = DEPLOY / "monitoring"
GROUPS = yaml.safe_load((MONITORING / "alerts.yaml").read_text())["groups"]
RULES = [rule for group in GROUPS for rule in group["rules"]]
PANELS = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel.get("targets", [])]


def test_each_alert_fires_on_its_fault_and_not_otherwise():
    run("promtool", "check", "rules", "--lint-fatal", MONITORING / "alerts.yaml")
    run("promtool", "test", "rules", MONITORING / "alerts.test.yaml")
    fired = re.findall(r'alertname="(\w+)"', (MONITORING / "alerts.test.yaml").read_text())
    assert set(fired) == {rule["alert"] for rule in RULES}


def test_the_manual_has_each_alert_with_its_severity():
    sections = re.findall(r"^### (\w+)\n\n(\w+)", (ROOT / "docs" / "alerts.md").read_text(), re.MULTILINE)
    assert sections == [(rule["alert"], rule["labels"]["severity"].title()) for rule in RULES]


def test_the_dashboards_queries_parse(tmp_path):
    queries = [query.replace("$__rate_interval", "5m") for query in QUERIES]
    rules = [{"record": f"query{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "rules.yaml").write_text(yaml.dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    assert f"{len(QUERIES)} rules found" in run("promtool", "check", "rules", tmp_path / "rules.yaml")
    assert len({panel["id"] for panel in PANELS}) == len(PANELS)


def test_the_scrape_job_parses(tmp_path):
    config = yaml.safe_load((MONITORING / "prometheus.yaml").read_text())
    # Debian builds Prometheus without discovery for Kubernetes.
    del config["scrape_configs"][0]["kubernetes_sd_configs"]
    config["rule_files"] = [str(MONITORING / name) for name in config["rule_files"]]
    (tmp_path / "prometheus.yaml").write_text(yaml.dump(config))
    run("promtool", "check", "config", tmp_path / "prometheus.yaml")
