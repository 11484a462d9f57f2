# The chart's values from which make manifests writes the manifests in this folder.
image: {repository: signet-admission, tag: latest}
mode: enforce
namespaceModes: []
certificate: {source: cert-manager}
webhooks:
  # kubectl has no quarrel with AKS, which can therefore go on leaving its own namespaces out.
  annotations: {admissions.enforcer/disabled: null}
# kustomization.yaml makes this ConfigMap, and signet-policy, from trust/.
extraTrustSources:
  - configMap:
      name: signet-trust-store
      items:
        - {key: roots.pem, path: truststore/x509/ca/signers/roots.pem}
