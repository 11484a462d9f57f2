{{- $namespace := .Release.Namespace | quote }}
{{- if eq .Values.certificate.source "self" }}
# The server fills this in. It is here so that an uninstall removes it.
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "signet.certificateSecret" . }}
  namespace: {{ $namespace }}
  labels:
    {{ include "signet.selector" . }}
type: Opaque
{{- else if eq .Values.certificate.source "cert-manager" }}
# A CA of its own keeps the webhooks' caBundle valid while the server's certificate is renewed.
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: signet-self-signed
  namespace: {{ $namespace }}
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: signet-ca
  namespace: {{ $namespace }}
spec:
  isCA: true
  commonName: signet-admission CA
  secretName: signet-ca
  duration: 87600h
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Never}
  issuerRef: {name: signet-self-signed}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: signet-ca
  namespace: {{ $namespace }}
spec:
  ca: {secretName: signet-ca}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: signet-admission
  namespace: {{ $namespace }}
spec:
  dnsNames: [{{ include "signet.host" . }}]
  secretName: {{ include "signet.certificateSecret" . }}
  usages: [digital signature, server auth]
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Always}
  issuerRef: {name: signet-ca}
{{- end }}
