{{- $files := include "signet.trustFiles" . | fromJson }}
{{- range $name, $text := .Values.policies }}
  {{- $_ := set $files (printf "policy.%s.%s" $name (include "signet.extension" $text)) $text }}
{{- end }}
# The server reloads these files, so a change needs no new pods.
apiVersion: v1
kind: ConfigMap
metadata:
  name: signet-policy
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{ include "signet.selector" . }}
    signet/config: policy
data:
  {{- toYaml $files | nindent 2 }}
