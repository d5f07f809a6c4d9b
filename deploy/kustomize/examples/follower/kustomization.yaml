apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../app
components:
  - ../../sidecar/follower
images:
  - name: grantd
    newName: your-registry/grantd
    newTag: 0.1.0
