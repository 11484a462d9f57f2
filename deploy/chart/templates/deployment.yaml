{{- $mountsCertificate := ne .Values.certificate.source "self" }}
{{- $providers := .Values.credentialProviders }}
{{- if and .Values.resourceQuota.enabled (hasPrefix "system-" .Values.priorityClassName) }}
# GKE makes no pod of a system priority class without a quota for it.
apiVersion: v1
kind: ResourceQuota
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
spec:
  {{- include "signet.quota" .Values.priorityClassName | nindent 2 }}
---
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
spec:
  replicas: {{ int .Values.replicas }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      {{ include "signet.selector" . }}
  template:
    metadata:
      labels:
        {{ include "signet.selector" . }}
        {{- range $name, $value := .Values.podLabels }}
        {{ quote $name }}: {{ quote $value }}
        {{- end }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: signet-admission
      {{- range $field := list "priorityClassName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      # The shutdown delay, and then the longest request.
      terminationGracePeriodSeconds: 40
      {{- with .Values.spreadOver }}
      topologySpreadConstraints:
        {{- range . }}
        - maxSkew: 1
          topologyKey: {{ quote . }}
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{ include "signet.selector" $ }}
        {{- end }}
      {{- end }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: signet-admission
          image: {{ include "signet.image" . | quote }}
          {{- with .Values.image.pullPolicy }}
          imagePullPolicy: {{ . }}
          {{- end }}
          args:
            {{- include "signet.flags" . | nindent 12 }}
          env:
            - {name: DOCKER_CONFIG, value: /etc/signet-login}
            - {name: GOMEMLIMIT, value: {{ quote .Values.goMemoryLimit }}}
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            {{- if .Values.scan.enabled }}
            - {name: SIGNET_SCAN_SOCKET, value: /run/signet/scan.sock}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: https, containerPort: 8443}
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            timeoutSeconds: 5
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # No subPath: Kubernetes would never update the files.
          volumeMounts:
            - {name: trust, mountPath: /etc/signet, readOnly: true}
            {{- if $mountsCertificate }}
            - {name: tls, mountPath: /etc/signet-tls, readOnly: true}
            {{- end }}
            - {name: login, mountPath: /etc/signet-login, readOnly: true}
            {{- if .Values.scan.enabled }}
            - {name: scan, mountPath: /run/signet}
            {{- end }}
            {{- with $providers.config }}
            - {name: provider-config, mountPath: {{ printf "/etc/signet-providers/%s" (base .) | quote }}, readOnly: true}
            - {name: providers, mountPath: /opt/signet-providers, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: trust
          projected:
            sources:
              - configMap: {name: signet-policy}
              {{- with .Values.extraTrustSources }}
              {{- toYaml . | nindent 14 }}
              {{- end }}
        {{- if $mountsCertificate }}
        - name: tls
          secret: {secretName: {{ include "signet.certificateSecret" . | quote }}}
        {{- end }}
        - name: login
          secret:
            secretName: {{ quote .Values.loginSecret }}
            optional: true
            items:
              - {key: .dockerconfigjson, path: config.json}
        {{- if .Values.scan.enabled }}
        # In memory, so that an autoscaler may move the pod.
        - name: scan
          emptyDir: {medium: Memory, sizeLimit: 1Mi}
        {{- end }}
        {{- if $providers.config }}
        - name: provider-config
          hostPath: {path: {{ quote $providers.config }}}
        - name: providers
          hostPath: {path: {{ quote $providers.binDir }}, type: Directory}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- if .Values.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{ include "signet.selector" . }}
{{- end }}
