{{- if .Values.networkPolicy.enabled -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "hub.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "hub.selector" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- /* An empty `from` lets everyone in, so an empty list gets no rule. */}}
  {{- if or .Values.networkPolicy.callers .Values.networkPolicy.scrapers }}
  ingress:
    {{- with .Values.networkPolicy.callers }}
    - from:
        {{- toYaml . | nindent 8 }}
      ports:
        - port: 50051
        - port: 9464
    {{- end }}
    {{- with .Values.networkPolicy.scrapers }}
    - from:
        {{- toYaml . | nindent 8 }}
      ports:
        - port: 9464
    {{- end }}
  {{- end }}
  egress:
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
    {{- $egress := .Values.networkPolicy.egress }}
    {{- with include "hub.salesforce" . | fromYaml }}{{ $egress = .egress }}{{ end }}
    {{- with $egress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
