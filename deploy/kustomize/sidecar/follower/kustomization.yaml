# Adds grantd to each workload labelled grantd/sidecar=true, following the hubs with the Secret grantd-follower.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
components:
  - ../base
patches:
  - path: source.yaml
    target:
      kind: Deployment|StatefulSet|DaemonSet|Job
      labelSelector: grantd/sidecar=true
