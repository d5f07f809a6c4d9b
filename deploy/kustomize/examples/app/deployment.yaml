# Stands for your own workload. It needs only the two marked changes.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
  labels:
    grantd/sidecar: "true" # 1. Ask for the sidecar.
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: app
  template:
    metadata:
      labels:
        app.kubernetes.io/name: app
    spec:
      containers:
        - name: app
          image: busybox:1.37
          command: [sleep, infinity]
          volumeMounts:
            - name: grantd-socket # 2. Mount its socket, and call unix:/run/grantd/grantd.sock.
              mountPath: /run/grantd
              readOnly: true
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
