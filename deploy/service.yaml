# make manifests writes this from chart/templates/service.yaml.
apiVersion: v1
kind: Service
metadata:
  name: signet-admission
  namespace: "signet-system"
  labels:
    app.kubernetes.io/name: signet-admission
spec:
  selector:
    app.kubernetes.io/name: signet-admission
  ports:
    - {name: https, port: 443, targetPort: https}
