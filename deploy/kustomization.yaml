# See docs/reference/cluster.md. Set the image and fill in trust/ before you apply this.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - namespace.yaml
  - rbac.yaml
  - certificate.yaml
  - deployment.yaml
  - service.yaml
  - webhooks.yaml

# Warn instead of refusing:
# components: [audit]

images:
  - name: signet-admission
    newName: registry.example/signet-admission
    newTag: dev

configMapGenerator:
  - name: signet-policy
    namespace: signet-system
    files: [trust/trustpolicy.json]
    options:
      # The server refuses a broken policy or store in a ConfigMap with this label.
      labels: {signet/config: policy}
  - name: signet-trust-store
    namespace: signet-system
    files: [trust/roots.pem]
    options:
      labels: {signet/config: trust-store}

# The server reloads the files, so a change needs no new pods.
generatorOptions:
  disableNameSuffixHash: true
