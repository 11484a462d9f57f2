# The namespaces left out are those that must start while the webhook is down. Add
# those of your network, DNS and storage plugins, and of a registry in the cluster,
# to both lists. The API server sets kubernetes.io/metadata.name, so no object or
# namespace can label itself out.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: signet-admission
  annotations:
    cert-manager.io/inject-ca-from: signet-system/signet-admission
webhooks:
  - name: pin.signet-oci.github.io
    clientConfig:
      service: {name: signet-admission, namespace: signet-system, port: 443, path: /mutate}
    admissionReviewVersions: [v1]
    failurePolicy: Fail
    matchPolicy: Equivalent
    sideEffects: None
    timeoutSeconds: 10
    # Pins the images that later webhooks add, such as sidecars.
    reinvocationPolicy: IfNeeded
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: [kube-system, cert-manager, signet-system]
    rules:
      - operations: [CREATE, UPDATE]
        apiGroups: [""]
        apiVersions: [v1]
        resources: [pods, pods/ephemeralcontainers, podtemplates, replicationcontrollers]
      - operations: [CREATE, UPDATE]
        apiGroups: [apps]
        apiVersions: [v1]
        resources: [deployments, replicasets, statefulsets, daemonsets]
      - operations: [CREATE, UPDATE]
        apiGroups: [batch]
        apiVersions: [v1]
        resources: [jobs, cronjobs]
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: signet-admission
  annotations:
    cert-manager.io/inject-ca-from: signet-system/signet-admission
webhooks:
  - name: verify.signet-oci.github.io
    clientConfig:
      service: {name: signet-admission, namespace: signet-system, port: 443, path: /validate}
    admissionReviewVersions: [v1]
    failurePolicy: Fail
    matchPolicy: Equivalent
    sideEffects: None
    timeoutSeconds: 10
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: [kube-system, cert-manager, signet-system]
    rules:
      - operations: [CREATE, UPDATE]
        apiGroups: [""]
        apiVersions: [v1]
        resources: [pods, pods/ephemeralcontainers, podtemplates, replicationcontrollers]
      - operations: [CREATE, UPDATE]
        apiGroups: [apps]
        apiVersions: [v1]
        resources: [deployments, replicasets, statefulsets, daemonsets]
      - operations: [CREATE, UPDATE]
        apiGroups: [batch]
        apiVersions: [v1]
        resources: [jobs, cronjobs]
