apiVersion: v1
kind: Service
metadata:
  {{- include "hub.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "hub.selector" . | nindent 4 }}
  {{- /* Meshes read the protocol from a port's name. */}}
  ports:
    - { name: {{ .Values.tls.enabled | ternary "tls-grpc" "grpc" }}, port: 50051, targetPort: grantd-grpc }
    - { name: {{ .Values.tls.enabled | ternary "https" "http" }}, port: 9464, targetPort: grantd-http }
