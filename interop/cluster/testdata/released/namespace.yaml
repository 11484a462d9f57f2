apiVersion: v1
kind: Namespace
metadata:
  name: signet-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
