apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "hub.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "hub.selector" . | nindent 6 }}
