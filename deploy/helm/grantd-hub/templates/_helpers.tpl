{{- define "hub.selector" -}}
app.kubernetes.io/name: grantd-hub
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Every object takes the release's name, which is so also the Service's. */}}
{{- define "hub.metadata" -}}
name: {{ .Release.Name | quote }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "hub.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "hub.image" -}}
{{- required "set image.repository to where you pushed the image" .Values.image.repository }}
{{- with .Values.image.digest }}@{{ . }}{{ else }}:{{ .Values.image.tag | default .Chart.AppVersion }}{{ end }}
{{- end }}

{{/* The container's plain variables, as a YAML map. Those in .Values.env outrank the chart's. */}}
{{- define "hub.variables" -}}
{{- $variables := dict
  "GRANTD_LISTEN" "0.0.0.0:50051"
  "GRANTD_HTTP" "0.0.0.0:9464"
  "GRANTD_CALLERS" "/etc/grantd/callers/callers.yaml"
  "GRANTD_THREADS" .Values.threads
  "GRANTD_SHUTDOWN_DELAY" (printf "%ds" (int .Values.shutdownDelaySeconds))
  "GRANTD_LOG_FORMAT" "json" }}
{{- if .Values.tls.enabled }}
  {{- $_ := set $variables "GRANTD_TLS_CERT" "/etc/grantd/tls/tls.crt" }}
  {{- $_ := set $variables "GRANTD_TLS_KEY" "/etc/grantd/tls/tls.key" }}
{{- end }}
{{- if .Values.tls.clientCaSecret }}
  {{- if not .Values.tls.enabled }}{{ fail "tls.clientCaSecret needs tls.enabled" }}{{ end }}
  {{- $_ := set $variables "GRANTD_TLS_CLIENT_CA" "/etc/grantd/client-ca/ca.crt" }}
{{- end }}
{{- $_ := mergeOverwrite $variables (.Values.env | default dict) }}
{{- if hasKey $variables "GRANTD_STORE" }}
  {{- fail "env.GRANTD_STORE: put the URL in the Secret that secrets.database names" }}
{{- end }}
{{- toYaml $variables }}
{{- end }}
