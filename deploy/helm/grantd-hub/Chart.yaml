apiVersion: v2
name: grantd-hub
description: grantd hubs that feed the sidecars, from PostgreSQL or from a Salesforce org
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.29.0-0"
