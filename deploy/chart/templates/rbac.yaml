{{- $ownCertificate := eq .Values.certificate.source "self" }}
{{- $scan := .Values.scan }}
{{- $scheduled := and $scan.enabled $scan.interval }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
  {{- with .Values.serviceAccount.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: signet-admission
  labels:
    {{ include "signet.selector" . }}
rules:
  {{- if .Values.pullSecrets.enabled }}
  # For pull secrets: one object at a time, by name.
  - apiGroups: [""]
    resources: [secrets, serviceaccounts]
    verbs: [get]
  {{- end }}
  # For the labels that choose a mode and a policy. It is granted even where none can: in an upgrade
  # that ends the choice, the old replicas would refuse everything without it.
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get]
  {{- if $ownCertificate }}
  # To keep caBundle.
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingwebhookconfigurations, validatingwebhookconfigurations]
    resourceNames: [signet-admission]
    verbs: [get, watch, patch]
  {{- if .Values.gatekeeper.enabled }}
  - apiGroups: [externaldata.gatekeeper.sh]
    resources: [providers]
    resourceNames: [signet]
    verbs: [get, watch, patch]
  {{- end }}
  {{- end }}
  {{- if $scan.enabled }}
  # For the scan and what it publishes.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list]
  {{- if $scan.events }}
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
  {{- end }}
  {{- if $scan.reports }}
  - apiGroups: [wgpolicyk8s.io]
    resources: [policyreports]
    verbs: [list, create, patch, delete]
  - apiGroups: [openreports.io]
    resources: [reports]
    verbs: [list, create, patch, delete]
  {{- end }}
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: signet-admission
  labels:
    {{ include "signet.selector" . }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: signet-admission
subjects:
  - kind: ServiceAccount
    name: signet-admission
    namespace: {{ .Release.Namespace | quote }}
{{- if or $ownCertificate $scheduled }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
rules:
  {{- if $ownCertificate }}
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [{{ include "signet.certificateSecret" . }}]
    verbs: [get, watch, patch, create]
  {{- end }}
  {{- if $scheduled }}
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [signet-admission-scan]
    verbs: [get, patch, create]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: signet-admission
subjects:
  - kind: ServiceAccount
    name: signet-admission
    namespace: {{ .Release.Namespace | quote }}
{{- end }}
