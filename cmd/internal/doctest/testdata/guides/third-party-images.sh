# One vendor signs with a cosign key, and one with a certificate from a CA of its own.
signet sign --signature-format sigstore --key other.key $R/vendor/db:16
cp other.pub db.pub
signet key generate --no-passphrase proxy.key
signet cert request --self-signed --key proxy.key --subject 'C=US, ST=CA, O=Proxy Inc, CN=release' --out proxy-root.pem
signet sign --key proxy.key --cert proxy-root.pem $R/vendor/proxy:3.1
signet key add --default --key ci.key --cert ci.crt ci
