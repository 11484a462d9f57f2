apiVersion: v1
kind: Service
metadata:
  {{- include "signet.metadata" . | nindent 2 }}
spec:
  selector:
    {{ include "signet.selector" . }}
  ports:
    - {name: https, port: 443, targetPort: https}
