# For the Prometheus Operator. Add the labels that your Prometheus selects monitors by.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: grantd
spec:
  namespaceSelector:
    any: true
  selector:
    matchExpressions:
      - { key: grantd/role, operator: In, values: [hub, follower, standalone] }
  podMetricsEndpoints:
    - port: grantd-http
      interval: 30s
      relabelings:
        - { targetLabel: job, replacement: grantd }
        - { sourceLabels: [__meta_kubernetes_namespace, __meta_kubernetes_pod_name], separator: /, targetLabel: instance }
        - { sourceLabels: [__meta_kubernetes_pod_label_grantd_role], targetLabel: role }
