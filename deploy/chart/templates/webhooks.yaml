{{- /*
/mutate gets all that /validate gets, even where it pins nothing: during an upgrade, the old replicas may
still require a digest there.
*/}}
{{- $parts := list }}
{{- if .Values.webhooks.enabled }}
{{- $parts = include "signet.namespaceParts" . | fromJsonArray }}
# The namespaces left out are those that must start while the server is down. The API server
# sets kubernetes.io/metadata.name, so no object or namespace can label itself into that list.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  {{- include "signet.webhookMetadata" (dict "root" . "kind" "MutatingWebhookConfiguration") | nindent 2 }}
webhooks:
  {{- range $parts }}
  - name: {{ .prefix }}pin.signet-oci.github.io
    {{- include "signet.webhookCall" (dict "root" $ "path" "/mutate") | nindent 4 }}
    # Pins the images that later webhooks add, such as sidecars.
    reinvocationPolicy: IfNeeded
    {{- include "signet.webhookScope" (dict "root" $ "part" .) | nindent 4 }}
  {{- end }}
---
{{- end }}
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  {{- include "signet.webhookMetadata" (dict "root" . "kind" "ValidatingWebhookConfiguration") | nindent 2 }}
webhooks:
  {{- range $parts }}
  - name: {{ .prefix }}verify.signet-oci.github.io
    {{- include "signet.webhookCall" (dict "root" $ "path" "/validate") | nindent 4 }}
    {{- include "signet.webhookScope" (dict "root" $ "part" .) | nindent 4 }}
  {{- end }}
  # Refuses a broken policy. While the server is down, the policy that mends it must get through.
  - name: policy.signet-oci.github.io
    {{- include "signet.webhookCall" (dict "root" . "path" "/validate-policy") | nindent 4 }}
    failurePolicy: Ignore
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: {{ quote .Release.Namespace }}}
    objectSelector:
      matchExpressions:
        - {key: signet/config, operator: In, values: [policy, trust-store]}
    rules:
      - operations: [CREATE, UPDATE]
        apiGroups: [""]
        apiVersions: [v1]
        resources: [configmaps]
