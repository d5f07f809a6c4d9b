image:
  # Required: where you pushed the image.
  repository: ""
  # The chart's appVersion if empty.
  tag: ""
  # sha256:... It outranks the tag.
  digest: ""
  # The names of Secrets to pull it with.
  pullSecrets: []

# With salesforce.url there is one at most, since each would spend the org's API calls.
replicas: 2

# Poll a Salesforce org, in place of keeping orgs in PostgreSQL. Its other flags go under `env`.
salesforce:
  # The org's My Domain address, or NAME=URL. Setting it turns all of this on.
  url: ""
  # A Secret with the keys `client-id` and `secret`, or with `client-id` and `key` for the JWT bearer flow.
  secret: grantd-salesforce
  # The integration user. Setting it chooses the JWT bearer flow.
  username: ""
  # What --salesforce-overlay would hold: {objects: {Loan__c: {hierarchies: true}}}.
  overlay: {}
  # The size of the volume that keeps the last pull, so that a new pod starts while Salesforce is down.
  # If empty, the cache lasts only as long as the pod.
  cacheSize: 2Gi
  # That volume's class. The cluster's default if empty.
  storageClass: ""
  # Where the hub may connect, besides DNS, in place of networkPolicy.egress. Add the port of a proxy here.
  egress:
    - ports:
        - port: 443

# The chart names Secrets and makes none, so that no credential is kept in a release's values.
secrets:
  # With the key `url`. Its other keys are files in /etc/grantd/database, for sslrootcert and the like.
  database: grantd-database
  # With the key `callers.yaml`.
  callers: grantd-callers
  # With the keys `tls.crt` and `tls.key`.
  tls: grantd-tls

tls:
  # Turn it off only where a mesh encrypts: tokens then leave the pod in plain text.
  enabled: true
  # For mutual TLS: a Secret whose key `ca.crt` holds the authorities of callers' certificates.
  clientCaSecret: ""

# Threads that answer checks.
threads: 2
# After SIGTERM, the time for the Service to stop sending new connections.
shutdownDelaySeconds: 5
# Any flag of `grantd serve` but --store, by its variable: {GRANTD_MAX_CONNECTIONS: 8192}. See docs/cli.md.
env: {}

# For an org of 10,000 users: see docs/deployment.md.
resources:
  requests: { cpu: 100m, memory: 96Mi }
  limits: { memory: 1Gi }

networkPolicy:
  enabled: true
  # Who may connect to both ports. Each still needs credentials.
  callers:
    - namespaceSelector: {}
      podSelector:
        matchExpressions:
          - { key: grantd/role, operator: In, values: [follower, client] }
  # Who may connect to the HTTP port, for metrics.
  scrapers:
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: monitoring
  # Where hubs may connect, besides DNS. Add a `to` with your database's addresses.
  egress:
    - ports:
        - port: 5432

podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ""
