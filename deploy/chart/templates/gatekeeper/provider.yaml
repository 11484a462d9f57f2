{{- if .Values.gatekeeper.enabled }}
{{- $secretName := include "signet.certificateSecret" . }}
{{- $caBundle := b64enc .Values.certificate.caBundle }}
{{- if eq .Values.certificate.source "cert-manager" }}
  {{- $caBundle = dig "data" "ca.crt" "" (lookup "v1" "Secret" .Release.Namespace $secretName) }}
{{- else if eq .Values.certificate.source "self" }}
  {{- /* Gatekeeper refuses a Provider with no CA. Until the server has written its own, one with no key stands in. */}}
  {{- $live := lookup "externaldata.gatekeeper.sh/v1beta1" "Provider" "" "signet" }}
  {{- $caBundle = dig "spec" "caBundle" "" $live | default (b64enc (genCA "placeholder" 1).Cert) }}
{{- end }}
apiVersion: externaldata.gatekeeper.sh/v1beta1
kind: Provider
metadata:
  name: signet
spec:
  # Gatekeeper does not tell a provider its time-out, so the address does.
  url: https://{{ include "signet.host" . }}/gatekeeper?timeout=3s
  timeout: 3
  # kubectl -n {{ .Release.Namespace }} get secret {{ $secretName }} -o jsonpath='{.data.ca\.crt}'
  caBundle: {{ quote $caBundle }}
{{- end }}
