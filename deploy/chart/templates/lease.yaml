{{- if and .Values.scan.enabled .Values.scan.interval }}
# The replica that holds this scans. It is here so that an uninstall removes it.
apiVersion: coordination.k8s.io/v1
kind: Lease
metadata:
  name: signet-admission-scan
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{ include "signet.selector" . }}
{{- end }}
