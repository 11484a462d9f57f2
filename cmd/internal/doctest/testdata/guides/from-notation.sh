# The configuration folder as notation leaves it, and a signature listed as notation lists it.
mkdir -p config/truststore/x509/ca/acme
cp root.pem config/truststore/x509/ca/acme
cat >config/trustpolicy.json <<END
{"version": "1.0", "trustPolicies": [{"name": "acme", "registryScopes": ["*"],
  "signatureVerification": {"level": "strict"},
  "trustStores": ["ca:acme"], "trustedIdentities": ["x509.subject: $CI_SUBJECT"]}]}
END
cat >config/signingkeys.json <<END
{"default": "ci", "keys": [{"name": "ci", "keyPath": "$PWD/ci.key", "certPath": "$PWD/ci.crt"}]}
END
signet sign --force-referrers-tag $R/app:1.0
