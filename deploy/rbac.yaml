# make manifests writes this from chart/templates/rbac.yaml.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: signet-admission
  labels:
    app.kubernetes.io/name: signet-admission
rules:
  # For pull secrets: one object at a time, by name.
  - apiGroups: [""]
    resources: [secrets, serviceaccounts]
    verbs: [get]
  # For the labels that choose a mode and a policy. It is granted even where none can: in an upgrade
  # that ends the choice, the old replicas would refuse everything without it.
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [get]
  # For the scan and what it publishes.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
  - apiGroups: [wgpolicyk8s.io]
    resources: [policyreports]
    verbs: [list, create, patch, delete]
  - apiGroups: [openreports.io]
    resources: [reports]
    verbs: [list, create, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: signet-admission
  labels:
    app.kubernetes.io/name: signet-admission
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: signet-admission
subjects:
  - kind: ServiceAccount
    name: signet-admission
    namespace: "signet-system"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [signet-admission-scan]
    verbs: [get, patch, create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: signet-admission
subjects:
  - kind: ServiceAccount
    name: signet-admission
    namespace: "signet-system"
