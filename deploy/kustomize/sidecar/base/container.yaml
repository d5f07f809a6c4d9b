apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      initContainers:
        - name: grantd
          image: grantd
          # A native sidecar: it starts before the app and stops after it.
          restartPolicy: Always
          env:
            - name: GRANTD_LISTEN
              value: unix:/run/grantd/grantd.sock
            # The app may run as any user. Only containers that mount the volume reach the socket.
            - name: GRANTD_SOCKET_MODE
              value: "666"
            # With no callers set up, this address serves health and metrics alone.
            - name: GRANTD_HTTP
              value: 0.0.0.0:9464
            # With no CPU limit, the default would be a thread for each core of the node.
            - name: GRANTD_THREADS
              value: "1"
            - name: GRANTD_LOG_FORMAT
              value: json
            # For `kubectl exec ... -- grantd status`.
            - name: GRANTD_SERVER
              value: unix:/run/grantd/grantd.sock
          ports:
            - name: grantd-http
              containerPort: 9464
          # The app waits for this probe, so its first check finds the data loaded.
          startupProbe:
            httpGet: { path: /readyz, port: grantd-http }
            periodSeconds: 1
            failureThreshold: 300
          readinessProbe:
            httpGet: { path: /readyz, port: grantd-http }
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: grantd-http }
            timeoutSeconds: 3
            failureThreshold: 6
          # For an org of 10,000 users: see docs/deployment.md.
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 512Mi }
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - name: grantd-socket
              mountPath: /run/grantd
      volumes:
        # One on disk would keep the cluster autoscaler from removing the pod's node.
        - name: grantd-socket
          emptyDir: { medium: Memory }
