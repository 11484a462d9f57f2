# make manifests writes this from chart/templates/gatekeeper/constraint.yaml.
apiVersion: constraints.gatekeeper.sh/v1beta1
kind: SignetVerified
metadata:
  name: signed-images
spec:
  enforcementAction: deny
  match:
    kinds:
      - {apiGroups: [""], kinds: [Pod]}
    excludedNamespaces: ["kube-system","kube-node-lease","signet-system","cert-manager","gatekeeper-system"]
