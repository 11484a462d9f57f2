version: signet/1
trustedRoot: trusted_root.json
trustPolicies:
  - name: release
    registryScopes: ["registry.example/app"]
    signatureVerification: { level: strict }
    keyless:
      - issuer: https://token.actions.githubusercontent.com
        subjectPattern: https://github\.com/acme/app/.*
    attestations:
      - type: slsaprovenance1
        provenance: { builder: "https://ci.example/builder", source: "github.com/acme/app", ref: "refs/tags/*" }
      - type: vuln
        vulnerabilities:
          denySeverity: high
          deny: [CVE-2026-0002]
          ignore: [{ id: CVE-2026-0003, until: 2027-01-31 }]
          maxScanAge: 7d
          vex:
            keyless: [{ issuer: "https://token.actions.githubusercontent.com", subject: "https://github.com/acme/app/.github/workflows/release.yml@refs/heads/main" }]
      - type: cyclonedx
        packages: { deny: ["pkg:npm/left-pad@1.0.0"], denyLicenses: [AGPL-3.0-only] }
        conditions: [{ expression: "size(predicate.components) == 1", message: one component is expected }]
  - name: logged
    registryScopes: ["registry.example/logged"]
    signatureVerification: { level: strict }
    requireTransparencyLog: true
    signers: [{ name: vendor, publicKeys: [signer.pub] }]
