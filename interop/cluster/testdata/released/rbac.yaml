apiVersion: v1
kind: ServiceAccount
metadata:
  name: signet-admission
  namespace: signet-system
---
# For pull secrets: one object at a time, by name. Nothing is listed, watched or written.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: signet-admission
rules:
  - apiGroups: [""]
    resources: [secrets, serviceaccounts]
    verbs: [get]
---
# RoleBindings in chosen namespaces can take the place of this.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: signet-admission
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: signet-admission
subjects:
  - kind: ServiceAccount
    name: signet-admission
    namespace: signet-system
