{{/* The selector is that of the first release, since a Deployment's cannot change. */}}
{{- define "signet.selector" -}}
app.kubernetes.io/name: signet-admission
{{- end }}

{{/* The metadata that the server's namespaced objects share. */}}
{{- define "signet.metadata" -}}
name: signet-admission
namespace: {{ .Release.Namespace | quote }}
labels:
  {{ include "signet.selector" . }}
{{- end }}

{{- define "signet.host" -}}
signet-admission.{{ .Release.Namespace }}.svc
{{- end }}

{{/* A tag cannot hold the + of a version. */}}
{{- define "signet.image" -}}
{{- $tag := .Values.image.tag | default (replace "+" "_" .Chart.AppVersion) -}}
{{ .Values.image.repository }}:{{ $tag }}{{ with .Values.image.digest }}@{{ . }}{{ end }}
{{- end }}

{{/* The Secret that holds the server's certificate, and its CA as ca.crt. */}}
{{- define "signet.certificateSecret" -}}
{{- if eq .Values.certificate.source "self" -}}
signet-admission-ca
{{- else -}}
{{ .Values.certificate.secretName | default "signet-admission-tls" }}
{{- end }}
{{- end }}

{{- define "signet.nodeNamespace" -}}
{{ .Values.node.namespace | default .Release.Namespace }}
{{- end }}

{{/* The namespaces that must start while the server is down, as a JSON array. */}}
{{- define "signet.exemptNamespaces" -}}
{{- $names := list "kube-system" "kube-node-lease" .Release.Namespace }}
{{- if eq .Values.certificate.source "cert-manager" }}
  {{- $names = append $names "cert-manager" }}
{{- end }}
{{- if .Values.gatekeeper.enabled }}
  {{- $names = append $names .Values.gatekeeper.namespace }}
{{- end }}
{{- if .Values.node.enabled }}
  {{- $names = append $names (include "signet.nodeNamespace" .) }}
{{- end }}
{{- concat $names .Values.exemptNamespaces | uniq | toJson }}
{{- end }}

{{/* The mode that a label may choose in place of the default, if any. */}}
{{- define "signet.otherMode" -}}
{{ without .Values.namespaceModes .Values.mode | join "" }}
{{- end }}

{{/* The extension for a policy's text, which may begin with a byte-order mark. */}}
{{- define "signet.extension" -}}
{{ regexMatch `^\x{FEFF}?\s*\{` . | ternary "json" "yaml" }}
{{- end }}

{{/* The default policy, the stores and the other files by their keys in a ConfigMap, as a JSON object. */}}
{{- define "signet.trustFiles" -}}
{{- $files := deepCopy .Values.files }}
{{- $_ := set $files (printf "trustpolicy.%s" (include "signet.extension" .Values.policy)) .Values.policy }}
{{- range $type, $stores := .Values.trustStores }}
  {{- range $name, $roots := $stores }}
    {{- $_ := set $files (printf "truststore.%s.%s.pem" $type $name) $roots }}
  {{- end }}
{{- end }}
{{- toJson $files }}
{{- end }}

{{/* An image's repository in full, as containerd names it: nginx:1 is docker.io/library/nginx. */}}
{{- define "signet.repository" -}}
{{- $name := regexReplaceAll `(:[^/@]*)?(@.*)?$` . "" }}
{{- if not (regexMatch `^([^/]*[.:][^/]*|localhost)/` $name) }}
  {{- $name = printf "docker.io/%s" $name }}
{{- end }}
{{- regexReplaceAll `^docker\.io/([^/]+)$` $name "docker.io/library/${1}" }}
{{- end }}

{{/* The pulls that the node verifier allows unchecked, as a JSON array. */}}
{{- define "signet.nodeExemptions" -}}
{{- $own := include "signet.repository" .Values.image.repository }}
{{- concat (list $own) .Values.node.systemImages .Values.node.exempt | uniq | toJson }}
{{- end }}

{{/* A quota that limits nothing, but without which GKE refuses pods of the system priority classes. */}}
{{- define "signet.quota" -}}
hard:
  pods: 1M
scopeSelector:
  matchExpressions:
    - scopeName: PriorityClass
      operator: In
      values: [{{ . }}]
{{- end }}
