# Refuses nothing, even while the server is down.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - target: {kind: Deployment, name: signet-admission}
    patch: |
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --mode=audit}
  - target: {group: admissionregistration.k8s.io, name: signet-admission}
    patch: |
      - {op: replace, path: /webhooks/0/failurePolicy, value: Ignore}
