{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{ include "signet.selector" . }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports:
        - {port: 8443, protocol: TCP}
      {{- with .Values.networkPolicy.from }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
  egress:
    {{- .Values.networkPolicy.egress | default (list dict) | toYaml | nindent 4 }}
{{- end }}
