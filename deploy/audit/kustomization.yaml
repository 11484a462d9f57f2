# Refuses and changes no workload, even while the server is down.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - target: {kind: Deployment, name: signet-admission}
    patch: |
      - {op: test, path: /spec/template/spec/containers/0/args/0, value: --mode=enforce}
      - {op: replace, path: /spec/template/spec/containers/0/args/0, value: --mode=audit}
      - {op: test, path: /spec/template/spec/containers/0/args/1, value: --pin=pods}
      - {op: replace, path: /spec/template/spec/containers/0/args/1, value: --pin=none}
  - target: {group: admissionregistration.k8s.io, name: signet-admission}
    patch: |
      - {op: replace, path: /webhooks/0/failurePolicy, value: Ignore}
