{{- $salesforce := include "hub.salesforce" . | fromYaml }}
{{- $secrets := dict "callers" .Values.secrets.callers }}
{{- $scratch := "tmp" }}
{{- if $salesforce }}
  {{- $_ := set $secrets "salesforce" (required "salesforce.url needs salesforce.secret" $salesforce.secret) }}
  {{- if not $salesforce.cacheSize }}{{ $scratch = "tmp,cache" }}{{ end }}
{{- else }}
  {{- $_ := set $secrets "database" .Values.secrets.database }}
{{- end }}
{{- if .Values.tls.enabled }}{{ $_ := set $secrets "tls" (required "tls.enabled needs secrets.tls" .Values.secrets.tls) }}{{ end }}
{{- with .Values.tls.clientCaSecret }}{{ $_ := set $secrets "client-ca" . }}{{ end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "hub.metadata" . | nindent 2 }}
spec:
  {{- if $salesforce }}
  replicas: {{ eq (toString .Values.replicas) "0" | ternary 0 1 }}
  {{- else }}
  replicas: {{ .Values.replicas }}
  {{- end }}
  strategy:
    {{- if $salesforce.cacheSize }}
    {{- /* Only one process can use a cache, so the old pod must be gone first. */}}
    type: Recreate
    {{- else }}
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
    {{- end }}
  selector:
    matchLabels:
      {{- include "hub.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "hub.selector" . | fromYaml) (dict "grantd/role" "hub") (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      annotations:
        {{- merge (dict) (.Values.podAnnotations | default dict) (dict "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes" $scratch) | toYaml | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add .Values.shutdownDelaySeconds 25 }}
      securityContext:
        fsGroup: 65532
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- range $key, $value := pick .Values "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- if $value }}
      {{- dict $key $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "hub.selector" $ | nindent 14 }}
        {{- end }}
      containers:
        - name: grantd
          image: {{ include "hub.image" . | quote }}
          args: [serve]
          env:
            {{- if $salesforce }}
            - name: GRANTD_SALESFORCE_CLIENT_ID
              valueFrom:
                secretKeyRef: { name: {{ quote $salesforce.secret }}, key: client-id }
            {{- else }}
            - name: GRANTD_STORE
              valueFrom:
                secretKeyRef: { name: {{ quote .Values.secrets.database }}, key: url }
            {{- end }}
            {{- range $name, $value := include "hub.variables" . | fromYaml }}
            - name: {{ quote $name }}
              {{- /* `quote` alone would write a million as 1e+06. */}}
              value: {{ kindIs "string" $value | ternary $value (toJson $value) | quote }}
            {{- end }}
          ports:
            - name: grantd-grpc
              containerPort: 50051
            - name: grantd-http
              containerPort: 9464
          startupProbe:
            httpGet: { path: /readyz, port: grantd-http }
            periodSeconds: 1
            {{- /* The first pull of a large org takes thousands of calls, and a restart would begin it again. */}}
            failureThreshold: {{ if $salesforce }}7200{{ else }}300{{ end }}
          readinessProbe:
            httpGet: { path: /readyz, port: grantd-http }
            timeoutSeconds: 3
          livenessProbe:
            httpGet: { path: /healthz, port: grantd-http }
            timeoutSeconds: 3
            failureThreshold: 6
          resources:
            {{- .Values.resources | default dict | toYaml | nindent 12 }}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            {{- range $volume, $_ := $secrets }}
            - { name: {{ $volume }}, mountPath: /etc/grantd/{{ $volume }}, readOnly: true }
            {{- end }}
            {{- if $salesforce }}
            - { name: cache, mountPath: /var/cache/grantd }
            {{- end }}
            {{- if $salesforce.overlay }}
            - { name: overlay, mountPath: /etc/grantd/overlay, readOnly: true }
            {{- end }}
            - { name: tmp, mountPath: /tmp }
      volumes:
        {{- range $volume, $secret := $secrets }}
        - name: {{ $volume }}
          secret: { secretName: {{ quote $secret }}, defaultMode: 288 } # 0440
        {{- end }}
        {{- if $salesforce.cacheSize }}
        - name: cache
          persistentVolumeClaim: { claimName: {{ quote .Release.Name }} }
        {{- else if $salesforce }}
        - name: cache
          emptyDir: {}
        {{- end }}
        {{- if $salesforce.overlay }}
        - name: overlay
          configMap: { name: {{ quote .Release.Name }} }
        {{- end }}
        - name: tmp
          emptyDir: {}
