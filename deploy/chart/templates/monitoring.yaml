{{- $monitoring := .Values.monitoring }}
{{- if $monitoring.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
    {{- range $name, $value := $monitoring.serviceMonitor.labels }}
    {{ quote $name }}: {{ quote $value }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{ include "signet.selector" . }}
  endpoints:
    - port: https
      scheme: https
      # The operator sets a label endpoint too, which would displace the server's.
      honorLabels: true
      tlsConfig:
        serverName: {{ include "signet.host" . }}
        ca:
          secret: {name: {{ include "signet.certificateSecret" . | quote }}, key: ca.crt}
{{- end }}
{{- if $monitoring.prometheusRule.enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
    {{- range $name, $value := $monitoring.prometheusRule.labels }}
    {{ quote $name }}: {{ quote $value }}
    {{- end }}
spec:
  {{- /* The scan is stale two days after it was due. Helm reads no duration but through a date. */}}
  {{- $due := toDate "2006" "1970" | dateModify (.Values.scan.interval | default "0s") }}
  {{- $interval := sub (unixEpoch $due) (toDate "2006" "1970" | unixEpoch) }}
  {{- .Files.Get "files/alerts.yaml" | replace "> 2 * 86400" (printf "> 2 * 86400 + %d" $interval) | trim | nindent 2 }}
{{- end }}
{{- if $monitoring.dashboard.enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: signet-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{ include "signet.selector" . }}
    {{- range $name, $value := $monitoring.dashboard.labels }}
    {{ quote $name }}: {{ quote $value }}
    {{- end }}
data:
  signet.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
