apiVersion: v2
name: grantd-hub
description: grantd hubs on PostgreSQL, which take writes and feed the sidecars
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
