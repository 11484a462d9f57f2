{{/*
The namespaces divided by their mode, as a JSON array. Each part gets a webhook with its own failurePolicy.
The server takes a label that it does not know for enforce, and so do these selectors.
*/}}
{{- define "signet.namespaceParts" -}}
{{- $labelled := dict "key" "signet/mode" "operator" "Exists" }}
{{- $unlabelled := dict "key" "signet/mode" "operator" "DoesNotExist" }}
{{- $audit := dict "key" "signet/mode" "operator" "In" "values" (list "audit") }}
{{- $notAudit := dict "key" "signet/mode" "operator" "NotIn" "values" (list "audit") }}
{{- $enforced := dict "prefix" "" "failurePolicy" .Values.failurePolicy }}
{{- $audited := dict "prefix" "audit." "failurePolicy" "Ignore" "labels" (list $audit) }}
{{- $otherMode := include "signet.otherMode" . }}
{{- if eq $otherMode "enforce" }}
  {{- $rest := dict "prefix" "default." "failurePolicy" "Ignore" "labels" (list $unlabelled) }}
  {{- list (set $enforced "labels" (list $labelled $notAudit)) $audited $rest | toJson }}
{{- else if eq $otherMode "audit" }}
  {{- list (set $enforced "labels" (list $notAudit)) $audited | toJson }}
{{- else if eq .Values.mode "enforce" }}
  {{- list $enforced | toJson }}
{{- else }}
  {{- list (dict "prefix" "" "failurePolicy" "Ignore") | toJson }}
{{- end }}
{{- end }}

{{/* The metadata of a configuration. Takes the root and the kind. */}}
{{- define "signet.webhookMetadata" -}}
{{- $annotations := deepCopy (.root.Values.webhooks.annotations | default dict) }}
{{- $injection := "cert-manager.io/inject-ca-from" }}
{{- $live := lookup "admissionregistration.k8s.io/v1" .kind "" "signet-admission" }}
{{- if eq .root.Values.certificate.source "cert-manager" }}
  {{- $_ := set $annotations $injection (printf "%s/signet-admission" .root.Release.Namespace) }}
{{- else if dig "metadata" "annotations" $injection "" $live }}
  {{- /* Helm would keep what kubectl wrote, and cert-manager would go on replacing caBundle. */}}
  {{- $_ := set $annotations $injection "" }}
{{- end -}}
name: signet-admission
labels:
  {{ include "signet.selector" .root }}
{{- with $annotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/* How a webhook is called. Takes the root and the path. Helm owns caBundle only if the user gave it. */}}
{{- define "signet.webhookCall" -}}
clientConfig:
  service: {name: signet-admission, namespace: {{ quote .root.Release.Namespace }}, port: 443, path: {{ .path }}}
  {{- with .root.Values.certificate.caBundle }}
  caBundle: {{ b64enc . }}
  {{- end }}
admissionReviewVersions: [v1]
matchPolicy: Equivalent
sideEffects: None
timeoutSeconds: {{ int .root.Values.webhooks.timeoutSeconds }}
{{- end }}

{{/* What a webhook for workloads is called for. Takes the root and one of the namespaces' parts. */}}
{{- define "signet.webhookScope" -}}
failurePolicy: {{ .part.failurePolicy }}
namespaceSelector:
  matchExpressions:
    - key: kubernetes.io/metadata.name
      operator: NotIn
      values: {{ include "signet.exemptNamespaces" .root }}
    {{- with .part.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
rules:
  - operations: [CREATE, UPDATE]
    apiGroups: [""]
    apiVersions: [v1]
    resources: [pods, pods/ephemeralcontainers, podtemplates, replicationcontrollers]
  - operations: [CREATE, UPDATE]
    apiGroups: [apps]
    apiVersions: [v1]
    resources: [deployments, replicasets, statefulsets, daemonsets]
  - operations: [CREATE, UPDATE]
    apiGroups: [batch]
    apiVersions: [v1]
    resources: [jobs, cronjobs]
{{- end }}
