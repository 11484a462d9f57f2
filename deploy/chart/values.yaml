# Signet's docs/reference/cluster.md walks through these. Only image.repository and policy are required.

image:
  repository: ""
  # The chart's appVersion if empty.
  tag: ""
  digest: ""
  pullPolicy: ""
# As in a pod: [{name: NAME}].
imagePullSecrets: []

# What is trusted. Each value is the text of a file, so --set-file fits them all.

# The trust policy, in JSON or YAML.
policy: ""
# More policies by name, among which the namespace label signet/policy chooses.
policies: {}
# Root certificates in PEM, by the store's type and name: trustStores.ca.signers is the store ca:signers.
trustStores:
  ca: {}
  signingAuthority: {}
  tsa: {}
# Public keys and other files by name, which a policy gives as their path. They are mounted in /etc/signet.
files: {}
# More sources for that folder, as in a projected volume, such as a ConfigMap that another tool keeps.
extraTrustSources: []

# What is refused, and where.

# audit warns and changes nothing. enforce pins and refuses.
mode: audit
# The modes among which the namespace label signet/mode chooses.
namespaceModes: [enforce]
# What is pinned in enforce mode: pods, or all to pin controllers too.
pin: pods
# What an enforced namespace does while no replica answers. An audited one always admits.
failurePolicy: Fail
# Namespaces that are never checked, besides this release's, kube-system and kube-node-lease. Add those that
# must start while Signet is down: network, DNS and storage plugins, node autoscalers, a registry in the cluster.
exemptNamespaces: []
# How long a digest that verified stays admitted while its registry is down, such as 30m. Off if empty.
gracePeriod: ""

webhooks:
  # Turn this off to leave admission to Gatekeeper, or only to scan. Policies are still checked when applied.
  enabled: true
  timeoutSeconds: 10
  annotations:
    # AKS would rewrite the namespaceSelectors, and Helm 4 could then not upgrade.
    admissions.enforcer/disabled: "true"

certificate:
  # self: the server makes and rotates its own. cert-manager: that issues it. secret: you do.
  source: self
  # With secret: a Secret with tls.crt and tls.key for signet-admission.NAMESPACE.svc, and its CA in PEM.
  secretName: ""
  caBundle: ""

scan:
  # Lets the server list pods, and verify the images that they run.
  enabled: true
  # Only on demand if empty.
  interval: 1h
  events: true
  reports: true

# Logins for registries.

pullSecrets:
  # Use the pods' pull secrets. This lets the server get any Secret by name.
  enabled: true
# The server's own logins: a Secret of the type dockerconfigjson, which need not exist.
loginSecret: signet-registry-login
serviceAccount:
  # For workload identity, as podLabels is on AKS.
  annotations: {}
# The kubelet's credential providers, by their paths on the node. The namespace must allow hostPath volumes.
credentialProviders:
  config: ""
  binDir: ""

# The server's pods.

replicas: 3
priorityClassName: system-cluster-critical
resourceQuota:
  # Without a quota, GKE makes no pod of a system priority class outside kube-system.
  enabled: true
podDisruptionBudget:
  enabled: true
  maxUnavailable: 1
resources:
  requests: {cpu: 100m, memory: 192Mi}
  limits: {memory: 512Mi}
# In MiB. Keep the memory limit at 16 times this, and goMemoryLimit below that.
maxEnvelopeSize: 32
goMemoryLimit: 400MiB
# Replicas are spread over these where they can be.
spreadOver: [kubernetes.io/hostname, topology.kubernetes.io/zone]
nodeSelector:
  kubernetes.io/os: linux
tolerations: []
affinity: {}
podLabels: {}
podAnnotations: {}
# Flags of signet-admission, such as --mirror=mirror.example/hub=docker.io.
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

networkPolicy:
  enabled: false
  # Who may call: the API server's addresses, and Prometheus or Gatekeeper. Anyone if empty.
  from: []
  # Rules as in a NetworkPolicy, which must cover DNS, the API server and the registries. Open if empty.
  egress: []

monitoring:
  # These two need the Prometheus Operator. The labels are those by which it selects them.
  serviceMonitor:
    enabled: false
    labels: {}
  prometheusRule:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels:
      grafana_dashboard: "1"

gatekeeper:
  # A Provider, a ConstraintTemplate and, from the next upgrade on, a constraint that follows mode.
  enabled: false
  namespace: gatekeeper-system

node:
  # A DaemonSet that installs containerd's image verifier on each node, with the default policy.
  enabled: false
  mode: audit
  # It becomes exempt, and must allow hostPath volumes and the host's network. This release's if empty.
  namespace: ""
  # containerd's bin_dir. The files go into the folder signet-containerd.d beside it.
  binDir: /opt/containerd/image-verifier/bin
  # Pulls that are allowed unchecked, besides those of image.repository: the system images of Kubernetes,
  # EKS, GKE and AKS. An entry covers all that is below it, and * stands for any part of one label or segment.
  systemImages:
    - registry.k8s.io
    # A bare * for the region would also match s3, where anyone can name a bucket so.
    - 602401143452.dkr.ecr.ap-*.amazonaws.com
    - 602401143452.dkr.ecr.ca-*.amazonaws.com
    - 602401143452.dkr.ecr.eu-*.amazonaws.com
    - 602401143452.dkr.ecr.sa-*.amazonaws.com
    - 602401143452.dkr.ecr.us-*.amazonaws.com
    - gke.gcr.io
    - gcr.io/gke-release
    - "*.gcr.io/gke-release"
    - mcr.microsoft.com/aks
    - mcr.microsoft.com/containernetworking
    - mcr.microsoft.com/oss
  # Your additions to those.
  exempt: []
  # A Secret of the type dockerconfigjson in that namespace. It is copied to each node, for root alone.
  loginSecret: ""
  # More members of containerd.json, such as timeout and mirrors.
  settings: {}
  priorityClassName: system-node-critical
  resources:
    requests: {cpu: 5m, memory: 32Mi}
    limits: {memory: 256Mi}
  nodeSelector:
    kubernetes.io/os: linux
  tolerations:
    - operator: Exists
