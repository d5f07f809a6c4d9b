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

{{/* .Values.salesforce as YAML, or an empty map where no org is polled. An older release's values lack the key. */}}
{{- define "hub.salesforce" -}}
{{- $salesforce := .Values.salesforce | default dict }}
{{- toYaml (ternary $salesforce dict (not (empty $salesforce.url))) }}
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
{{- with include "hub.salesforce" . | fromYaml }}
  {{- $_ := set $variables "GRANTD_SALESFORCE" .url }}
  {{- /* A volume's own root may hold lost+found, and belongs to another user. */}}
  {{- $_ := set $variables "GRANTD_CACHE" "/var/cache/grantd/salesforce" }}
  {{- if .username }}
    {{- $_ := set $variables "GRANTD_SALESFORCE_USERNAME" .username }}
    {{- $_ := set $variables "GRANTD_SALESFORCE_KEY_FILE" "/etc/grantd/salesforce/key" }}
  {{- else }}
    {{- $_ := set $variables "GRANTD_SALESFORCE_SECRET_FILE" "/etc/grantd/salesforce/secret" }}
  {{- end }}
  {{- if .overlay }}
    {{- $_ := set $variables "GRANTD_SALESFORCE_OVERLAY" "/etc/grantd/overlay/overlay.yaml" }}
  {{- end }}
{{- end }}
{{- if hasKey (.Values.env | default dict) "GRANTD_SALESFORCE" }}
  {{- fail "env.GRANTD_SALESFORCE: set salesforce.url" }}
{{- end }}
{{- $_ := mergeOverwrite $variables (.Values.env | default dict) }}
{{- if hasKey $variables "GRANTD_STORE" }}
  {{- fail "env.GRANTD_STORE: put the URL in the Secret that secrets.database names" }}
{{- end }}
{{- range list "CLIENT_ID" "SECRET" "KEY" "TOKEN" }}
  {{- if hasKey $variables (print "GRANTD_SALESFORCE_" .) }}
    {{- fail (printf "env.GRANTD_SALESFORCE_%s: put credentials in the Secret that salesforce.secret names" .) }}
  {{- end }}
{{- end }}
{{- toYaml $variables }}
{{- end }}
