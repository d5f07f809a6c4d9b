apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: grantd-hub
  labels:
    app.kubernetes.io/name: grantd-hub
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: grantd-hub
  policyTypes: [Ingress, Egress]
  ingress:
    # Followers, and your own pods that write or query, from any namespace. Each still needs credentials.
    - from:
        - namespaceSelector: {}
          podSelector:
            matchExpressions:
              - { key: grantd/role, operator: In, values: [follower, client] }
      ports:
        - port: 50051
        - port: 9464
    # Prometheus.
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
      ports:
        - port: 9464
  egress:
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
    # PostgreSQL. Add a `to` with your database's addresses.
    - ports:
        - port: 5432
