# docs/alerts.md says what to do about each. Those that are critical mean that answers are wrong, late or missing.
groups:
  - name: grantd-freshness
    rules:
      - alert: GrantdDataStale
        expr: grantd_source_contact_age_seconds > 900
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has not confirmed org {{ $labels.org }} with its source for 15 minutes."
      - alert: GrantdSomeOrgStale
        # For an org without series of its own: one beyond the first 100, or one that has no data.
        expr: |
          grantd_source_contact_age_max_seconds > 900
          unless on (instance) grantd_source_contact_age_seconds > 900
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has an org that is stale or cannot be loaded. grantd status names it."
      - alert: GrantdWrongHub
        expr: grantd_follow_refused_orgs > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} refuses a hub that is empty or has an old copy, and gets no changes."
      - alert: GrantdStoreDisplaced
        expr: grantd_store_displaced == 1
        labels: { severity: critical }
        annotations:
          summary: "The store's file of {{ $labels.instance }} was deleted or replaced. Do not restart it."
      - alert: GrantdTaskFailing
        expr: increase(grantd_task_restarts_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "A background task of {{ $labels.instance }} failed, and was started again."
      - alert: GrantdRefusingStaleData
        expr: grantd_stale == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is past --max-staleness, and answers nothing for org {{ $labels.org }}."
      - alert: GrantdReloadFailing
        expr: grantd_reload_failing == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot load the files of org {{ $labels.org }}, so revocations do not apply."
      - alert: GrantdHubUnreachable
        expr: grantd_follow_connected == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} reaches no hub, and gets no changes."
      - alert: GrantdDatabaseUnreachable
        expr: rate(grantd_store_poll_failures_total[2m]) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot read PostgreSQL, so writes fail and changes do not spread."
      - alert: GrantdHistoryReplaced
        # A hub that finds out as it starts has counted before its first scrape, so nothing increases.
        expr: |
          increase(grantd_store_new_epochs_total[1h]) > 0
          or (grantd_store_new_epochs_total > 0 unless grantd_store_new_epochs_total offset 1h)
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} found the database restored or failed over. Revocations may be undone."
      - alert: GrantdStoreErrors
        expr: increase(grantd_store_errors_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The store of {{ $labels.instance }} failed a write or a compaction."
      - alert: GrantdCacheFailing
        expr: increase(grantd_cache_failures_total[10m]) > 0 or grantd_cache_behind == 1
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot use its cache, and may not start while its source is down."
      - alert: GrantdSalesforceFailing
        expr: grantd_salesforce_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot poll Salesforce for org {{ $labels.org }}, and changes wait."
      - alert: GrantdSalesforceIncomplete
        expr: grantd_salesforce_faults > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot keep a part of org {{ $labels.org }} current with Salesforce."
      - alert: GrantdSalesforceAllowanceLow
        expr: grantd_salesforce_allowance_used_ratio > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Org {{ $labels.org }} has used {{ $value | humanizePercentage }} of its daily Salesforce API calls."

  - name: grantd-serving
    rules:
      - alert: GrantdDown
        expr: up{job="grantd"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped, so no other alert can fire for it."
      - alert: GrantdNotReady
        expr: grantd_ready == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is running, and not ready."
      - alert: GrantdCallsFailing
        expr: |
          sum without (service, method, code) (
            rate(grantd_grpc_calls_total{code=~"UNAVAILABLE|INTERNAL|UNKNOWN|DATA_LOSS", method!="Watch"}[5m])
          )
          / sum without (service, method, code) (rate(grantd_grpc_calls_total{method!="Watch"}[5m]))
          > 0.01
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the calls to {{ $labels.instance }} fail."
      - alert: GrantdOverloaded
        expr: |
          sum without (service, method, code) (rate(grantd_grpc_calls_total{code="RESOURCE_EXHAUSTED"}[2m])) > 0
          or sum without (route, status) (rate(grantd_http_requests_total{status="429"}[2m])) > 0
          or sum without (protocol) (rate(grantd_connections_refused_total[2m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} turns calls or connections away at a limit."
      - alert: GrantdChecksSlow
        expr: |
          histogram_quantile(0.99, sum without (service, method) (
            rate(grantd_grpc_call_duration_seconds_bucket{method=~"CheckObject|CheckField|CheckPermission"}[5m])
          )) > 0.005
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One check in a hundred takes over 5 ms inside {{ $labels.instance }}."
      - alert: GrantdUnknownNames
        expr: |
          sum without (allowed, reason) (rate(grantd_decisions_total{reason=~"unknown_user|unknown_name"}[10m]))
          / sum without (allowed, reason) (rate(grantd_decisions_total[10m]))
          > 0.05
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of the checks on {{ $labels.instance }} name something unknown."

  - name: grantd-security
    rules:
      - alert: GrantdCredentialsNotReloaded
        expr: grantd_credential_reload_failing == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused a change to its {{ $labels.kind }}. The old ones are still in force."
      - alert: GrantdCertificateExpiring
        expr: grantd_tls_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within a week."
      - alert: GrantdCallersRefused
        expr: |
          sum without (service, method, code) (
            rate(grantd_grpc_calls_total{code=~"UNAUTHENTICATED|PERMISSION_DENIED"}[5m])
          ) > 0
          or sum without (route, status) (rate(grantd_http_requests_total{status=~"401|403"}[5m])) > 0
          or rate(grantd_tls_handshake_failures_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps refusing a caller's credentials."
      - alert: GrantdLogIncomplete
        expr: increase(grantd_log_lines_dropped_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} dropped lines of its log, which holds the audit log."
      - alert: GrantdDecisionLogIncomplete
        expr: increase(grantd_decision_log_dropped_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} dropped lines of its decision log."
