{{- /* Gatekeeper makes this kind from the template, so Helm can apply the constraint only at the next upgrade. */}}
{{- if and .Values.gatekeeper.enabled (.Capabilities.APIVersions.Has "constraints.gatekeeper.sh/v1beta1/SignetVerified") }}
apiVersion: constraints.gatekeeper.sh/v1beta1
kind: SignetVerified
metadata:
  name: signed-images
spec:
  enforcementAction: {{ eq .Values.mode "enforce" | ternary "deny" "warn" }}
  match:
    kinds:
      - {apiGroups: [""], kinds: [Pod]}
    excludedNamespaces: {{ include "signet.exemptNamespaces" . }}
{{- end }}
