# The default key is ci's, and the policies trust it. Two images are signed.
mkdir -p config/truststore/x509/{ca,tsa}/acme
cp root.pem config/truststore/x509/ca/acme
cp tsa-root.pem config/truststore/x509/tsa/acme
trust='"signatureVerification": {"level": "strict"}, "trustStores": ["ca:acme"], "trustedIdentities": ["x509.subject: '$CI_SUBJECT'"]'
echo '{"version": "1.0", "trustPolicies": [{"name": "all", "registryScopes": ["*"], '"$trust}]}" >config/trustpolicy.json
echo '{"version": "1.0", "trustPolicies": [{"name": "all", "globalPolicy": true, '"$trust}]}" >config/trustpolicy.blob.json
echo '{"default": "ci", "keys": [{"name": "ci", "keyPath": "ci.key", "certPath": "ci.crt"}]}' >config/signingkeys.json
cp other.key cosign.key
cp other.pub cosign.pub
signet sign --recursive $R/app:1.0
signet sign --signature-format sigstore --key cosign.key $R/vendor/tool:2.0

