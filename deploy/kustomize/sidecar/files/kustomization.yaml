# Adds grantd to each workload labelled grantd/sidecar=true, serving the ConfigMap grantd-org.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
components:
  - ../base
patches:
  - path: source.yaml
    target:
      kind: Deployment|StatefulSet|DaemonSet|Job
      labelSelector: grantd/sidecar=true
