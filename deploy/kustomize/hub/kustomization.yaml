# Hubs on PostgreSQL. They need the Secrets grantd-database, grantd-callers and grantd-tls: see docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: grantd
resources:
  - deployment.yaml
  - service.yaml
  - disruption-budget.yaml
  - network-policy.yaml
images:
  - name: grantd
    newName: your-registry/grantd
    newTag: 0.1.0
