apiVersion: apps/v1
kind: Deployment
metadata:
  name: grantd-hub
  labels:
    app.kubernetes.io/name: grantd-hub
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      app.kubernetes.io/name: grantd-hub
  template:
    metadata:
      labels:
        app.kubernetes.io/name: grantd-hub
        grantd/role: hub
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: tmp
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        fsGroup: 65532
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: grantd-hub
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: grantd-hub
      containers:
        - name: grantd
          image: grantd
          args: [serve]
          env:
            - name: GRANTD_STORE
              valueFrom:
                secretKeyRef: { name: grantd-database, key: url }
            - name: GRANTD_LISTEN
              value: 0.0.0.0:50051
            - name: GRANTD_HTTP
              value: 0.0.0.0:9464
            - name: GRANTD_CALLERS
              value: /etc/grantd/callers/callers.yaml
            - name: GRANTD_TLS_CERT
              value: /etc/grantd/tls/tls.crt
            - name: GRANTD_TLS_KEY
              value: /etc/grantd/tls/tls.key
            # With no CPU limit, the default would be a thread for each core of the node.
            - name: GRANTD_THREADS
              value: "2"
            # Time for the Service to stop sending new connections here.
            - name: GRANTD_SHUTDOWN_DELAY
              value: 5s
            - name: GRANTD_LOG_FORMAT
              value: json
          ports:
            - name: grantd-grpc
              containerPort: 50051
            - name: grantd-http
              containerPort: 9464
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
            requests: { cpu: 100m, memory: 96Mi }
            limits: { memory: 1Gi }
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: callers, mountPath: /etc/grantd/callers, readOnly: true }
            - { name: tls, mountPath: /etc/grantd/tls, readOnly: true }
            # For files that the URL names, such as sslrootcert.
            - { name: database, mountPath: /etc/grantd/database, readOnly: true }
            # Imports are kept here while they are read.
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: callers
          secret: { secretName: grantd-callers, defaultMode: 288 } # 0440
        - name: tls
          secret: { secretName: grantd-tls, defaultMode: 288 }
        - name: database
          secret: { secretName: grantd-database, defaultMode: 288 }
        - name: tmp
          emptyDir: {}
