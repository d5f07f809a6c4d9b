# What to add to Prometheus' own configuration. With the Prometheus Operator, use pod-monitor.yaml.
rule_files:
  - alerts.yaml

scrape_configs:
  - job_name: grantd
    scrape_interval: 30s
    kubernetes_sd_configs:
      - role: pod
        selectors:
          - role: pod
            label: grantd/role in (hub, follower, standalone)
    relabel_configs:
      - { source_labels: [__meta_kubernetes_pod_container_port_name], regex: grantd-http, action: keep }
      # A pod whose sidecar is still loading is Pending, so that phase stays.
      - { source_labels: [__meta_kubernetes_pod_phase], regex: Succeeded|Failed, action: drop }
      - { source_labels: [__meta_kubernetes_namespace], target_label: namespace }
      - { source_labels: [__meta_kubernetes_namespace, __meta_kubernetes_pod_name], separator: /, target_label: instance }
      - { source_labels: [__meta_kubernetes_pod_label_grantd_role], target_label: role }
