apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    metadata:
      labels:
        grantd/role: standalone
    spec:
      initContainers:
        - name: grantd
          args: [serve, --from, /etc/grantd/org]
          volumeMounts:
            # The whole folder: a subPath mount is never updated.
            - name: grantd-org
              mountPath: /etc/grantd/org
              readOnly: true
      volumes:
        - name: grantd-org
          configMap:
            name: grantd-org
