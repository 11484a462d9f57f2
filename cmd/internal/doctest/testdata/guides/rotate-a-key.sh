# follows: production-key
# The CA's certificates name its CRL, which is served at $CRLS.
printf '[signer]\ncrlDistributionPoints = URI:%s/acme.crl\n' "$CRLS" >>ca/config
sed -i.old 's/^policy = names$/&\nx509_extensions = signer/' ca/config
mkdir ca/published
openssl ca -config ca/config -gencrl -out ca/published/acme.crl
