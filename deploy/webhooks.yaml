# make manifests writes this from chart/templates/webhooks.yaml.
# The namespaces left out are those that must start while the server is down. The API server
# sets kubernetes.io/metadata.name, so no object or namespace can label itself into that list.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingWebhookConfiguration
metadata:
  name: signet-admission
  labels:
    app.kubernetes.io/name: signet-admission
  annotations:
    cert-manager.io/inject-ca-from: signet-system/signet-admission
webhooks:
  - name: pin.signet-oci.github.io
    clientConfig:
      service: {name: signet-admission, namespace: "signet-system", port: 443, path: /mutate}
    admissionReviewVersions: [v1]
    matchPolicy: Equivalent
    sideEffects: None
    timeoutSeconds: 10
    # Pins the images that later webhooks add, such as sidecars.
    reinvocationPolicy: IfNeeded
    failurePolicy: Fail
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: ["kube-system","kube-node-lease","signet-system","cert-manager"]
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
  labels:
    app.kubernetes.io/name: signet-admission
  annotations:
    cert-manager.io/inject-ca-from: signet-system/signet-admission
webhooks:
  - name: verify.signet-oci.github.io
    clientConfig:
      service: {name: signet-admission, namespace: "signet-system", port: 443, path: /validate}
    admissionReviewVersions: [v1]
    matchPolicy: Equivalent
    sideEffects: None
    timeoutSeconds: 10
    failurePolicy: Fail
    namespaceSelector:
      matchExpressions:
        - key: kubernetes.io/metadata.name
          operator: NotIn
          values: ["kube-system","kube-node-lease","signet-system","cert-manager"]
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
  # Refuses a broken policy. While the server is down, the policy that mends it must get through.
  - name: policy.signet-oci.github.io
    clientConfig:
      service: {name: signet-admission, namespace: "signet-system", port: 443, path: /validate-policy}
    admissionReviewVersions: [v1]
    matchPolicy: Equivalent
    sideEffects: None
    timeoutSeconds: 10
    failurePolicy: Ignore
    namespaceSelector:
      matchLabels: {kubernetes.io/metadata.name: "signet-system"}
    objectSelector:
      matchExpressions:
        - {key: signet/config, operator: In, values: [policy, trust-store]}
    rules:
      - operations: [CREATE, UPDATE]
        apiGroups: [""]
        apiVersions: [v1]
        resources: [configmaps]
