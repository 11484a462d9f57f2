# make manifests writes this from chart/templates/gatekeeper/provider.yaml.
apiVersion: externaldata.gatekeeper.sh/v1beta1
kind: Provider
metadata:
  name: signet
spec:
  # Gatekeeper does not tell a provider its time-out, so the address does.
  url: https://signet-admission.signet-system.svc/gatekeeper?timeout=3s
  timeout: 3
  # kubectl -n signet-system get secret signet-admission-tls -o jsonpath='{.data.ca\.crt}'
  caBundle: ""
