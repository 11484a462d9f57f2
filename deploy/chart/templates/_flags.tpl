{{/* The server's flags, as a YAML list. deploy/audit replaces the first two. */}}
{{- define "signet.flags" -}}
- --mode={{ .Values.mode }}
- --pin={{ eq .Values.mode "audit" | ternary "none" .Values.pin }}
- --listen=:8443
{{- if eq .Values.certificate.source "self" }}
- --tls-secret={{ include "signet.certificateSecret" . }}
- --tls-name={{ include "signet.host" . }}
- --validating-webhook=signet-admission
{{- if .Values.webhooks.enabled }}
- --mutating-webhook=signet-admission
{{- end }}
{{- if .Values.gatekeeper.enabled }}
- --gatekeeper-provider=signet
{{- end }}
{{- else }}
- --tls-cert=/etc/signet-tls/tls.crt
- --tls-key=/etc/signet-tls/tls.key
{{- end }}
- --config-dir=/etc/signet
- --shutdown-delay=5s
- --max-envelope-size={{ int .Values.maxEnvelopeSize }}
{{- with include "signet.otherMode" . }}
- --namespace-mode={{ . }}
{{- end }}
{{- range $name, $text := .Values.policies }}
- --named-policy={{ $name }}=/etc/signet/policy.{{ $name }}.{{ include "signet.extension" $text }}
{{- end }}
{{- with .Values.gracePeriod }}
- --grace-period={{ . }}
{{- end }}
{{- if not .Values.pullSecrets.enabled }}
- --no-pull-secrets
{{- end }}
{{- with .Values.credentialProviders.config }}
- {{ printf "--image-credential-provider-config=/etc/signet-providers/%s" (base .) | quote }}
- --image-credential-provider-bin-dir=/opt/signet-providers
{{- end }}
{{- if .Values.scan.enabled }}
{{- with .Values.scan.interval }}
- --scan-interval={{ . }}
{{- end }}
{{- range include "signet.exemptNamespaces" . | fromJsonArray }}
- --scan-exclude-namespace={{ . }}
{{- end }}
{{- if not .Values.scan.events }}
- --scan-events=false
{{- end }}
{{- if not .Values.scan.reports }}
- --scan-reports=false
{{- end }}
{{- end }}
{{- range .Values.extraArgs }}
- {{ toJson . }}
{{- end }}
{{- end }}
