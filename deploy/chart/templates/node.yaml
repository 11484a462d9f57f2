{{- if .Values.node.enabled }}
{{- $node := .Values.node }}
{{- $namespace := include "signet.nodeNamespace" . }}
{{- $settings := dict "mode" $node.mode "exempt" (include "signet.nodeExemptions" . | fromJsonArray) }}
{{- if $node.loginSecret }}
  {{- $_ := set $settings "dockerConfig" "docker" }}
{{- end }}
{{- $files := include "signet.trustFiles" . | fromJson }}
{{- $_ := set $files "containerd.json" (merge $settings $node.settings | toPrettyJson) }}
{{- $needsQuota := and (hasPrefix "system-" $node.priorityClassName) (ne $namespace "kube-system") }}
{{- if and .Values.resourceQuota.enabled $needsQuota }}
apiVersion: v1
kind: ResourceQuota
metadata:
  name: signet-node
  namespace: {{ quote $namespace }}
  labels: {app.kubernetes.io/name: signet-node}
spec:
  {{- include "signet.quota" $node.priorityClassName | nindent 2 }}
---
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: signet-node
  namespace: {{ quote $namespace }}
  labels: {app.kubernetes.io/name: signet-node}
data:
  {{- toYaml $files | nindent 2 }}
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: signet-node
  namespace: {{ quote $namespace }}
  labels: {app.kubernetes.io/name: signet-node}
spec:
  # The new pod takes the node's files over before the old one stops, so no pull goes unchecked.
  updateStrategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 10%}
  minReadySeconds: 30
  selector:
    matchLabels: {app.kubernetes.io/name: signet-node}
  template:
    metadata:
      labels: {app.kubernetes.io/name: signet-node}
    spec:
      automountServiceAccountToken: false
      # It uses no network, and so can start on a node whose network plugin cannot.
      hostNetwork: true
      {{- with .Values.imagePullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- range $field := list "priorityClassName" "nodeSelector" "tolerations" }}
      {{- with get $node $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      securityContext:
        runAsUser: 0
        runAsGroup: 0
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: install
          image: {{ include "signet.image" . | quote }}
          {{- with .Values.image.pullPolicy }}
          imagePullPolicy: {{ . }}
          {{- end }}
          command: [/signet-containerd]
          args:
            - install
            - --config-dir=/etc/signet
            - --bin-dir=/host/{{ base $node.binDir }}
            - --own-image={{ include "signet.image" . }}
            - --watch=5s
          resources:
            {{- toYaml $node.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: trust, mountPath: /etc/signet, readOnly: true}
            - {name: host, mountPath: /host}
      volumes:
        - name: trust
          projected:
            sources:
              - configMap:
                  name: signet-node
                  items:
                    {{- range $key := keys $files | sortAlpha }}
                    {{- $path := regexReplaceAll `^truststore\.(\w+)\.(.+)\.pem$` $key "truststore/x509/${1}/${2}/roots.pem" }}
                    - {key: {{ quote $key }}, path: {{ quote $path }}}
                    {{- end }}
              {{- with $node.loginSecret }}
              - secret:
                  name: {{ quote . }}
                  items:
                    - {key: .dockerconfigjson, path: docker/config.json}
              {{- end }}
              {{- with .Values.extraTrustSources }}
              {{- toYaml . | nindent 14 }}
              {{- end }}
        - name: host
          hostPath: {path: {{ clean $node.binDir | dir | quote }}, type: DirectoryOrCreate}
{{- end }}
