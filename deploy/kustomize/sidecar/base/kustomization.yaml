# The container without a source of data. Use ../files or ../follower, which add one.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: container.yaml
    target:
      kind: Deployment|StatefulSet|DaemonSet|Job
      labelSelector: grantd/sidecar=true
