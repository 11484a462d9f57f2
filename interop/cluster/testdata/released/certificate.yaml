# A CA of its own keeps the webhooks' caBundle valid while the server's certificate is renewed.
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: signet-self-signed
  namespace: signet-system
spec:
  selfSigned: {}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: signet-ca
  namespace: signet-system
spec:
  isCA: true
  commonName: signet-admission CA
  secretName: signet-ca
  duration: 87600h
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Never}
  issuerRef: {name: signet-self-signed}
---
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: signet-ca
  namespace: signet-system
spec:
  ca: {secretName: signet-ca}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: signet-admission
  namespace: signet-system
spec:
  dnsNames: [signet-admission.signet-system.svc]
  secretName: signet-admission-tls
  usages: [digital signature, server auth]
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Always}
  issuerRef: {name: signet-ca}
