{{- $salesforce := include "hub.salesforce" . | fromYaml }}
{{- if $salesforce.overlay -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "hub.metadata" . | nindent 2 }}
data:
  overlay.yaml: {{ toYaml $salesforce.overlay | quote }}
{{- end }}
