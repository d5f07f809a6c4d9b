apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      labels:
        # The hubs' network policy lets this label in.
        grantd/role: follower
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: grantd-cache
    spec:
      initContainers:
        - name: grantd
          args:
            - serve
            - --server-ca=/etc/grantd/follower/ca.crt
            - --token-file=/etc/grantd/follower/token
            - --cache=/var/cache/grantd
          env:
            - name: GRANTD_FOLLOW
              value: https://grantd-hub.grantd.svc:50051
          volumeMounts:
            - name: grantd-follower
              mountPath: /etc/grantd/follower
              readOnly: true
            - name: grantd-cache
              mountPath: /var/cache/grantd
      volumes:
        - name: grantd-follower
          secret:
            secretName: grantd-follower
        # It outlives a restart of the container, and not the pod.
        - name: grantd-cache
          emptyDir: {}
