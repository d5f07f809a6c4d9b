# promtool test rules deploy/monitoring/alerts.test.yaml
# Each instance is named for what is wrong with it. A sample stands for a minute.
rule_files: [alerts.yaml]
tests:
  - name: a lasting fault raises its own alert, and no other
    interval: 1m
    input_series:
      - { series: 'grantd_source_contact_age_seconds{instance="cut-off"}', values: 0+60x20 }
      - { series: 'grantd_source_contact_age_max_seconds{instance="cut-off"}', values: 1000+60x20 }
      - { series: 'grantd_source_contact_age_max_seconds{instance="org-101"}', values: 1000+60x20 }
      - { series: 'grantd_follow_refused_orgs{instance="empty-hub"}', values: 2x20 }
      - { series: 'grantd_store_displaced{instance="deleted-store"}', values: 1x20 }
      - { series: 'grantd_task_restarts_total{instance="panicking"}', values: 0x15 1x4 }
      - { series: 'grantd_cache_behind{instance="old-cache"}', values: 1x20 }
      - { series: 'grantd_stale{instance="refusing"}', values: 1x20 }
      - { series: 'grantd_reload_failing{instance="broken-file"}', values: 1x20 }
      - { series: 'grantd_follow_connected{instance="no-hub"}', values: 0x20 }
      - { series: 'grantd_store_poll_failures_total{instance="no-database"}', values: 0+6x20 }
      - { series: 'grantd_store_new_epochs_total{instance="restored"}', values: 0 1x19 }
      - { series: 'grantd_store_new_epochs_total{instance="started-after"}', values: _x10 1x10 }
      - { series: 'grantd_store_errors_total{instance="full-disk"}', values: 0x15 1x4 }
      - { series: 'grantd_cache_failures_total{instance="no-cache"}', values: 0+1x20 }
      - { series: 'grantd_salesforce_failing{instance="signed-out"}', values: 1x20 }
      - { series: 'grantd_salesforce_faults{instance="old-logins"}', values: 1x20 }
      - { series: 'grantd_log_lines_dropped_total{instance="full-disk"}', values: 0+1x20 }
      - { series: 'grantd_salesforce_allowance_used_ratio{instance="spent"}', values: 0.85x20 }
      - { series: 'up{job="grantd", instance="dead"}', values: 0x20 }
      - { series: 'grantd_ready{instance="loading"}', values: 0x20 }
      - { series: 'grantd_grpc_calls_total{instance="failing", method="BatchCheck", code="OK"}', values: 0+980x20 }
      - { series: 'grantd_grpc_calls_total{instance="failing", method="Write", code="INTERNAL"}', values: 0+20x20 }
      - { series: 'grantd_grpc_calls_total{instance="calls", code="RESOURCE_EXHAUSTED"}', values: 0+1x20 }
      - { series: 'grantd_http_requests_total{instance="requests", status="429"}', values: 0+1x20 }
      - { series: 'grantd_connections_refused_total{instance="connections", protocol="grpc"}', values: 0+1x20 }
      - series: grantd_grpc_call_duration_seconds_bucket{instance="slow", method="CheckField", le="0.005"}
        values: 0+98x20
      - series: grantd_grpc_call_duration_seconds_bucket{instance="slow", method="CheckField", le="0.025"}
        values: 0+100x20
      - series: grantd_grpc_call_duration_seconds_bucket{instance="slow", method="CheckField", le="+Inf"}
        values: 0+100x20
      - { series: 'grantd_decisions_total{instance="typos", allowed="true", reason="granted"}', values: 0+94x20 }
      - { series: 'grantd_decisions_total{instance="typos", allowed="false", reason="unknown_name"}', values: 0+6x20 }
      - { series: 'grantd_credential_reload_failing{instance="bad-callers", kind="callers"}', values: 0 1x19 }
      - { series: 'grantd_tls_certificate_expiry_timestamp_seconds{instance="six-days"}', values: 518400x20 }
      - { series: 'grantd_grpc_calls_total{instance="old-token", code="UNAUTHENTICATED"}', values: 0+1x20 }
      - { series: 'grantd_http_requests_total{instance="wrong-role", status="403"}', values: 0+1x20 }
      - { series: 'grantd_tls_handshake_failures_total{instance="wrong-ca"}', values: 0+1x20 }
      - { series: 'grantd_decision_log_dropped_total{instance="slow-reader"}', values: 0+9x20 }
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { value: 1, labels: '{alertname="GrantdDataStale", instance="cut-off"}' }
          - { value: 1, labels: '{alertname="GrantdSomeOrgStale", instance="org-101"}' }
          - { value: 1, labels: '{alertname="GrantdWrongHub", instance="empty-hub"}' }
          - { value: 1, labels: '{alertname="GrantdStoreDisplaced", instance="deleted-store"}' }
          - { value: 1, labels: '{alertname="GrantdTaskFailing", instance="panicking"}' }
          - { value: 1, labels: '{alertname="GrantdCacheFailing", instance="old-cache"}' }
          - { value: 1, labels: '{alertname="GrantdRefusingStaleData", instance="refusing"}' }
          - { value: 1, labels: '{alertname="GrantdReloadFailing", instance="broken-file"}' }
          - { value: 1, labels: '{alertname="GrantdHubUnreachable", instance="no-hub"}' }
          - { value: 1, labels: '{alertname="GrantdDatabaseUnreachable", instance="no-database"}' }
          - { value: 1, labels: '{alertname="GrantdHistoryReplaced", instance="restored"}' }
          - { value: 1, labels: '{alertname="GrantdHistoryReplaced", instance="started-after"}' }
          - { value: 1, labels: '{alertname="GrantdStoreErrors", instance="full-disk"}' }
          - { value: 1, labels: '{alertname="GrantdCacheFailing", instance="no-cache"}' }
          - { value: 1, labels: '{alertname="GrantdSalesforceFailing", instance="signed-out"}' }
          - { value: 1, labels: '{alertname="GrantdSalesforceIncomplete", instance="old-logins"}' }
          - { value: 1, labels: '{alertname="GrantdSalesforceAllowanceLow", instance="spent"}' }
          - { value: 1, labels: '{alertname="GrantdDown", instance="dead"}' }
          - { value: 1, labels: '{alertname="GrantdNotReady", instance="loading"}' }
          - { value: 1, labels: '{alertname="GrantdCallsFailing", instance="failing"}' }
          - { value: 1, labels: '{alertname="GrantdOverloaded", instance="calls"}' }
          - { value: 1, labels: '{alertname="GrantdOverloaded", instance="requests"}' }
          - { value: 1, labels: '{alertname="GrantdOverloaded", instance="connections"}' }
          - { value: 1, labels: '{alertname="GrantdChecksSlow", instance="slow"}' }
          - { value: 1, labels: '{alertname="GrantdUnknownNames", instance="typos"}' }
          - { value: 1, labels: '{alertname="GrantdCredentialsNotReloaded", instance="bad-callers"}' }
          - { value: 1, labels: '{alertname="GrantdCertificateExpiring", instance="six-days"}' }
          - { value: 1, labels: '{alertname="GrantdCallersRefused", instance="old-token"}' }
          - { value: 1, labels: '{alertname="GrantdCallersRefused", instance="wrong-role"}' }
          - { value: 1, labels: '{alertname="GrantdCallersRefused", instance="wrong-ca"}' }
          - { value: 1, labels: '{alertname="GrantdLogIncomplete", instance="full-disk"}' }
          - { value: 1, labels: '{alertname="GrantdDecisionLogIncomplete", instance="slow-reader"}' }

  - name: a rollout, a passing fault and a quiet server raise nothing
    interval: 1m
    input_series:
      - { series: 'up{job="another", instance="not-ours"}', values: 0x20 }
      - { series: 'up{job="grantd", instance="rollout"}', values: 1 0 0 1x17 }
      - { series: 'grantd_ready{instance="rollout"}', values: 1 _ _ 0 1x16 }
      - { series: 'grantd_source_contact_age_max_seconds{instance="rollout"}', values: 1 _ _ Inf 1x16 }
      - { series: 'grantd_follow_refused_orgs{instance="restored-hubs"}', values: 0 1 0x18 }
      - { series: 'grantd_follow_connected{instance="rollout"}', values: 1 0 1x18 }
      - { series: 'grantd_grpc_calls_total{instance="rollout", method="Watch", code="UNAVAILABLE"}', values: 0+50x20 }
      - { series: 'grantd_store_poll_failures_total{instance="database-restart"}', values: 0 0 8x18 }
      - { series: 'grantd_store_errors_total{instance="restarted"}', values: 3 3 0x18 }
      - { series: 'grantd_reload_failing{instance="mended"}', values: 0 1 0x18 }
      - { series: 'grantd_credential_reload_failing{instance="key-after-certificate", kind="tls"}', values: 0 1 0x18 }
      - { series: 'grantd_source_contact_age_seconds{instance="polling"}', values: 0+60x9 0+60x10 }
      - { series: 'grantd_salesforce_failing{instance="polling"}', values: 0 1 1 0x17 }
      - { series: 'grantd_salesforce_faults{instance="polling"}', values: 0 1 1 0x17 }
      - { series: 'grantd_salesforce_allowance_used_ratio{instance="polling"}', values: 0.75x20 }
      - { series: 'grantd_stale{instance="polling"}', values: 0x20 }
      - { series: 'grantd_grpc_calls_total{instance="burst", code="RESOURCE_EXHAUSTED"}', values: 1 1 90x18 }
      - { series: 'grantd_grpc_calls_total{instance="one-typo", code="UNAUTHENTICATED"}', values: 1 1 2x18 }
      - { series: 'grantd_grpc_calls_total{instance="busy", method="Write", code="OK"}', values: 0+1000x20 }
      - { series: 'grantd_grpc_calls_total{instance="busy", method="Write", code="UNAVAILABLE"}', values: 0+5x20 }
      - { series: 'grantd_decisions_total{instance="busy", allowed="false", reason="not_granted"}', values: 0+96x20 }
      - { series: 'grantd_decisions_total{instance="busy", allowed="false", reason="unknown_user"}', values: 0+4x20 }
      - { series: 'grantd_decisions_total{instance="idle", allowed="false", reason="unknown_user"}', values: 0x20 }
      - { series: 'grantd_tls_certificate_expiry_timestamp_seconds{instance="eight-days"}', values: 691200x20 }
      - series: grantd_grpc_call_duration_seconds_bucket{instance="queries", method="Query", le="0.5"}
        values: 0+100x20
      - series: grantd_grpc_call_duration_seconds_bucket{instance="queries", method="Query", le="+Inf"}
        values: 0+100x20
    promql_expr_test:
      - expr: max_over_time(ALERTS{alertstate="firing"}[20m])
        eval_time: 20m
        exp_samples: []

  - name: the alert on a restore ends after an hour
    interval: 1m
    input_series:
      - { series: 'grantd_store_new_epochs_total{instance="started-after"}', values: _x10 1x70 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 75m, exp_samples: [] }

  - name: the alert on broken credentials lasts until they are mended
    interval: 1m
    input_series:
      - { series: 'grantd_credential_reload_failing{instance="bad-callers", kind="callers"}', values: 1x180 0x5 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 3h
        exp_samples: [{ value: 1, labels: '{alertname="GrantdCredentialsNotReloaded"}' }]
      - { expr: ALERTS, eval_time: 3h2m, exp_samples: [] }
