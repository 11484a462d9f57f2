apiVersion: constraints.gatekeeper.sh/v1beta1
kind: SignetVerified
metadata:
  name: signed-images
spec:
  enforcementAction: deny
  match:
    kinds:
      - {apiGroups: [""], kinds: [Pod]}
    excludedNamespaces: [kube-system, cert-manager, gatekeeper-system, signet-system]
