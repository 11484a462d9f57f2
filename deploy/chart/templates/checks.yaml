{{/*
This makes no object. It refuses values with which the pods could not start. The server checks a policy in
full when it is applied, but at the first install there is no server yet.
*/}}

{{/* Fails for a file that is not UTF-8, which Helm would damage. Takes the value's name and its text. */}}
{{- define "signet.checkText" }}
{{- if regexMatch `[\x00\x{FFFD}]` .text }}
  {{- fail (printf "%s is not text in UTF-8: save it as that, and certificates and keys as PEM" .name) }}
{{- end }}
{{- end }}

{{/* Fails for a store or key file that is named at any depth of a policy's node, but not given. */}}
{{- define "signet.checkNamedFiles" }}
{{- $at := . }}
{{- if kindIs "slice" .node }}
  {{- range .node }}
    {{- include "signet.checkNamedFiles" (dict "name" $at.name "node" . "values" $at.values) }}
  {{- end }}
{{- else if kindIs "map" .node }}
  {{- if kindIs "slice" .node.trustStores }}
    {{- range .node.trustStores }}
      {{- $store := toString . | splitn ":" 2 }}
      {{- if not (dig $store._0 ($store._1 | default "") "" $at.values.trustStores) }}
        {{- $hint := printf "--set-file trustStores.%s=FILE" (toString . | replace "." "\\." | replace ":" ".") }}
        {{- fail (printf "%s names the trust store %q, which is not given: add %s" $at.name . $hint) }}
      {{- end }}
    {{- end }}
  {{- end }}
  {{- if kindIs "slice" .node.publicKeys }}
    {{- range .node.publicKeys }}
      {{- $isFileName := regexMatch `^(\./)?[\w.-]+$` (toString .) }}
      {{- $file := toString . | trimPrefix "./" }}
      {{- if and $isFileName (not (hasKey $at.values.files $file)) }}
        {{- $hint := printf "--set-file 'files.%s=FILE'" (replace "." "\\." $file) }}
        {{- fail (printf "%s names the key file %q, which is not given: add %s" $at.name $file $hint) }}
      {{- end }}
    {{- end }}
  {{- end }}
  {{- include "signet.checkNamedFiles" (dict "name" .name "node" (values .node) "values" .values) }}
{{- end }}
{{- end }}

{{/* Takes the value's name, its text and all the values. */}}
{{- define "signet.checkPolicy" }}
{{- include "signet.checkText" . }}
{{- $isJSON := eq (include "signet.extension" .text) "json" }}
{{- $text := trimPrefix "\uFEFF" .text }}
{{- $policy := $isJSON | ternary (fromJson $text) (fromYaml $text) }}
{{- if $policy.Error }}
  {{- fail (printf "%s is not a policy's text (a file is given with --set-file): %s" .name $policy.Error) }}
{{- else if not (has (toString $policy.version) (list "1.0" "signet/1")) }}
  {{- fail (printf `%s must have the version "signet/1", or "1.0" in JSON` .name) }}
{{- else if and (not $isJSON) (eq $policy.version "1.0") }}
  {{- fail (printf `%s has the version "1.0", which must be written in JSON` .name) }}
{{- else if not $policy.trustPolicies }}
  {{- fail (printf "%s has no trustPolicies" .name) }}
{{- else if not .values.extraTrustSources }}
  {{- include "signet.checkNamedFiles" (dict "name" .name "node" $policy "values" .values) }}
{{- end }}
{{- end }}

{{/* A regular expression for the repositories that a list of the node verifier's exemptions covers. */}}
{{- define "signet.exemptionPattern" }}
{{- $patterns := list }}
{{- range . }}
  {{- $patterns = append $patterns (regexQuoteMeta . | replace `\*` `[^./:]*`) }}
{{- end }}
{{- printf "^(%s)(/|$)" (join "|" $patterns) }}
{{- end }}

{{- $values := .Values }}
{{- $_ := required "name Signet's image with --set image.repository=REGISTRY/NAME" $values.image.repository }}
{{- $_ := required "give the trust policy with --set-file policy=FILE" $values.policy }}

{{- with $values.policy }}
  {{- include "signet.checkPolicy" (dict "name" "policy" "text" . "values" $values) }}
{{- end }}
{{- range $name, $text := $values.policies }}
  {{- include "signet.checkPolicy" (dict "name" (printf "policies.%s" $name) "text" $text "values" $values) }}
{{- end }}
{{- range $name, $text := $values.files }}
  {{- include "signet.checkText" (dict "name" (printf "files.%s" $name) "text" $text) }}
{{- end }}
{{- range $type, $stores := $values.trustStores }}
  {{- range $store, $text := $stores }}
    {{- $name := printf "trustStores.%s.%s" $type $store }}
    {{- include "signet.checkText" (dict "name" $name "text" $text) }}
    {{- if not (contains "-----BEGIN CERTIFICATE-----" $text) }}
      {{- fail (printf "%s holds no certificate in PEM (a file is given with --set-file)" $name) }}
    {{- end }}
  {{- end }}
{{- end }}

{{- with $values.certificate }}
  {{- if and (eq .source "secret") (not (and .secretName .caBundle)) }}
    {{- fail "certificate.source=secret needs certificate.secretName and certificate.caBundle" }}
  {{- else if and (ne .source "secret") (or .secretName .caBundle) }}
    {{- fail "certificate.secretName and certificate.caBundle are only for certificate.source=secret" }}
  {{- end }}
{{- end }}
{{- if ne (empty $values.credentialProviders.config) (empty $values.credentialProviders.binDir) }}
  {{- fail "give both credentialProviders.config and credentialProviders.binDir, or neither" }}
{{- end }}
{{- if and (eq .Release.Namespace "default") $values.policy $values.image.repository }}
  {{- fail "Signet's own namespace is never checked, so give it one: add --namespace signet-system --create-namespace" }}
{{- end }}

{{- if $values.node.enabled }}
  {{- if eq $values.node.namespace "default" }}
    {{- fail "node.namespace is never checked, so it cannot be default: leave it empty, or name kube-system" }}
  {{- end }}
  {{- /* Such a path loads in the DaemonSet's pod, so the installer cannot tell that every pull would fail. */}}
  {{- range $name, $text := dict "policy" $values.policy "node.settings" (toJson $values.node.settings) }}
    {{- with regexFind `(?m)^[^#\n]*?["'\s\[,]/etc/signet/[\w.-]+` $text | regexFind `/etc/signet/[\w.-]+$` }}
      {{- fail (printf "%s names %s, which the nodes do not have: write it as %s" $name . (base .)) }}
    {{- end }}
  {{- end }}
{{- end }}

{{/*
In a cluster, the nodes do not begin to block what runs in an exempt namespace, since no scan has covered it.
What they check already holds up no upgrade.
*/}}
{{- if and $values.node.enabled (eq $values.node.mode "enforce") }}
  {{- $exempt := include "signet.exemptionPattern" (include "signet.nodeExemptions" . | fromJsonArray) }}
  {{- $stored := lookup "v1" "ConfigMap" (include "signet.nodeNamespace" .) "signet-node" }}
  {{- $settings := dig "data" "containerd.json" "{}" $stored | fromJson }}
  {{- $allowedSoFar := "" }}
  {{- if eq (toString $settings.mode) "enforce" }}
    {{- $allowedSoFar = include "signet.exemptionPattern" $settings.exempt }}
  {{- end }}
  {{- $blocked := list }}
  {{- range $namespace := include "signet.exemptNamespaces" . | fromJsonArray }}
    {{- range $pod := (lookup "v1" "Pod" $namespace "").items }}
      {{- $app := dig "metadata" "labels" "app.kubernetes.io/name" "" $pod }}
      {{- range concat $pod.spec.containers ($pod.spec.initContainers | default list) }}
        {{- $repository := include "signet.repository" .image }}
        {{- $isOwn := and (has $app (list "signet-admission" "signet-node")) (has .name (list $app "install")) }}
        {{- if and (regexMatch $allowedSoFar $repository) (not (regexMatch $exempt $repository)) (not $isOwn) }}
          {{- $blocked = append $blocked $repository }}
        {{- end }}
      {{- end }}
    {{- end }}
  {{- end }}
  {{- with $blocked | uniq | sortAlpha }}
    {{- fail (printf "the nodes could be left unable to pull for exempt namespaces: add to node.exempt %s" (join ", " .)) }}
  {{- end }}
{{- end }}
