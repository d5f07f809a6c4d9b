apiVersion: v1
kind: Service
metadata:
  name: grantd-hub
  labels:
    app.kubernetes.io/name: grantd-hub
spec:
  selector:
    app.kubernetes.io/name: grantd-hub
  # Meshes read the protocol from a port's name, and both ports carry TLS.
  ports:
    - { name: tls-grpc, port: 50051, targetPort: grantd-grpc }
    - { name: https, port: 9464, targetPort: grantd-http }
