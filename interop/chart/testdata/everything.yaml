image:
  tag: "1.0"
  digest: sha256:9f2c4e1d7a3b58c60f1e2d3c4b5a69788796a5b4c3d2e1f00f1e2d3c4b5a6978
  pullPolicy: Always
imagePullSecrets: [{name: registry}]
mode: enforce
namespaceModes: [audit]
policies:
  vendor: |
    version: signet/1
    trustPolicies:
      - name: vendor
        registryScopes: ["*"]
        signatureVerification: {level: strict}
        publicKeys: [vendor.pub]
files:
  vendor.pub: |
    -----BEGIN PUBLIC KEY-----
    MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEC6dkdl3cgNJFo6GlNNANnHlbRml6
    OEpzjTlR2Xz5rq8vG0KBt0CRz11ma/JFMFGughNnk2C8niqQrgfirICeEw==
    -----END PUBLIC KEY-----
gracePeriod: 30m
scan: {events: false, reports: false}
serviceAccount:
  annotations: {eks.amazonaws.com/role-arn: "arn:aws:iam::111122223333:role/signet"}
podLabels: {azure.workload.identity/use: true}
podAnnotations: {team: platform}
credentialProviders: {config: /etc/providers/config.yaml, binDir: /opt/providers}
tolerations: [{key: CriticalAddonsOnly, operator: Exists}]
podDisruptionBudget: {maxUnavailable: 34%}
extraArgs: [--mirror=mirror.example/hub=docker.io]
extraEnv: [{name: NO_PROXY, value: registry.example}]
extraVolumes: [{name: crls, configMap: {name: crls}}]
extraVolumeMounts: [{name: crls, mountPath: /etc/crls}]
networkPolicy:
  enabled: true
  from: [{ipBlock: {cidr: 192.0.2.0/28}}]
monitoring:
  serviceMonitor: {enabled: true, labels: {release: prometheus}}
  prometheusRule: {enabled: true, labels: {release: prometheus}}
  dashboard: {enabled: true}
gatekeeper: {enabled: true}
node:
  enabled: true
  mode: enforce
  loginSecret: nodes
  exempt: [quay.io/cilium]
  settings: {timeout: 5s}
