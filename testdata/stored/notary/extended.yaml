version: signet/1
revoked:
  certificates: ["abababababababababababababababababababababababababababababababab"]
trustPolicies:
  - name: all
    registryScopes: ["registry.example/**"]
    signatureVerification: { level: strict }
    trustStores: [tsa:acme]
    threshold: 1
    signers:
      - name: vendor
        publicKeys: [sigstore.pub]
    requiredMetadata: { build: "1" }
    maxSignatureAge: 1000d
    attestations:
      - type: spdx
        maxAge: 1000d
