apiVersion: v1
kind: Service
metadata:
  name: signet-admission
  namespace: signet-system
spec:
  selector: {app.kubernetes.io/name: signet-admission}
  ports:
    - {name: https, port: 443, targetPort: https}
