{{- $salesforce := include "hub.salesforce" . | fromYaml }}
{{- if $salesforce.cacheSize -}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "hub.metadata" . | nindent 2 }}
spec:
  accessModes: [ReadWriteOnce]
  {{- with $salesforce.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests:
      storage: {{ quote $salesforce.cacheSize }}
{{- end }}
