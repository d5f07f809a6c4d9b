apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: grantd-hub
  labels:
    app.kubernetes.io/name: grantd-hub
spec:
  maxUnavailable: 1
  # A hub that cannot start must not hold up the drain of its node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: grantd-hub
