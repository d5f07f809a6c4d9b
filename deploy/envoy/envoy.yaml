# Envoy in front of an app, with grantd beside it. docs/envoy.md explains each key.
# Change the issuer, the audience, the keys and the routes to your own.

static_resources:
  listeners:
    - name: ingress
      address:
        socket_address: { address: 0.0.0.0, port_value: 8080 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: ingress
                # The route decides the permission, so Envoy and the app must read a path alike.
                normalize_path: true
                merge_slashes: true
                path_with_escaped_slashes_action: REJECT_REQUEST

                route_config:
                  virtual_hosts:
                    - name: app
                      domains: ["*"]
                      # What every route inherits. It names no permission, so a route that names none is denied.
                      typed_per_filter_config:
                        envoy.filters.http.ext_authz:
                          "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                          check_settings:
                            context_extensions: { user_claim: sub, user_kind: username, activated_claim: activated }
                      routes:
                        # Java's servers read /accounts/revenue;x as /accounts/revenue, and Envoy does not.
                        - match: { safe_regex: { regex: ".*;.*" } }
                          direct_response: { status: 400 }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true

                        - match: { path: /healthz }
                          route: { cluster: app }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              disabled: true

                        # One permission, whatever the method. Many apps ignore case, so the stricter route does too.
                        - match: { path_separated_prefix: /accounts/revenue, case_sensitive: false }
                          route: { cluster: app }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              check_settings:
                                context_extensions: { permission: read Account.AnnualRevenue }

                        # The method gives the access: GET reads, POST creates, PUT and PATCH edit, DELETE deletes.
                        - match: { path_separated_prefix: /accounts }
                          route: { cluster: app }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              check_settings:
                                context_extensions: { object: Account }

                        - match: { path_separated_prefix: /discounts }
                          route: { cluster: app }
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              check_settings:
                                context_extensions: { permission: CustomPermission Approve_Discount }

                http_filters:
                  - name: envoy.filters.http.jwt_authn
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication
                      providers:
                        login:
                          issuer: https://login.example.com
                          audiences: [app]
                          local_jwks: { filename: /etc/envoy/jwks.json }
                          from_headers: [{ name: Authorization, value_prefix: "Bearer " }]
                          require_expiration: true
                          forward: true
                          # Where grantd looks for the verified claims.
                          payload_in_metadata: jwt_payload
                      rules:
                        - match: { path: /healthz }
                        - match: { prefix: / }
                          requires: { provider_name: login }

                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      grpc_service:
                        envoy_grpc: { cluster_name: grantd }
                        timeout: 2s
                      metadata_context_namespaces: [envoy.filters.http.jwt_authn]
                      # grantd has no use for the client's credentials.
                      disallowed_headers:
                        patterns: [{ exact: authorization }, { exact: cookie }]
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }

                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                access_log:
                  - name: envoy.access_loggers.stdout
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.access_loggers.stream.v3.StdoutAccessLog
                      log_format:
                        json_format:
                          time: "%START_TIME%"
                          method: "%REQ(:METHOD)%"
                          path: "%PATH(NQ)%"
                          status: "%RESPONSE_CODE%"
                          grantd: "%DYNAMIC_METADATA(envoy.filters.http.ext_authz)%"

  clusters:
    # The app listens on loopback alone, so that nothing reaches it around Envoy.
    - name: app
      load_assignment:
        cluster_name: app
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: { address: 127.0.0.1, port_value: 8000 }

    - name: grantd
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: { http2_protocol_options: {} }
      load_assignment:
        cluster_name: grantd
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    pipe: { path: /run/grantd/grantd.sock }
