# Acme's CA is OpenSSL. Its clerk answers each request as soon as the reader has made it.
echo 'correct horse battery staple' >passphrase
mkdir ca
touch ca/index
echo 01 | tee ca/serial >ca/number
cat >ca/config <<'END'
[ca]
default_ca = acme
[acme]
database = ca/index
serial = ca/serial
crlnumber = ca/number
new_certs_dir = ca
certificate = acme-root.pem
private_key = ca/key
default_md = sha256
default_days = 365
default_crl_days = 7
copy_extensions = copy
unique_subject = no
policy = names
[names]
countryName = supplied
stateOrProvinceName = supplied
organizationName = supplied
commonName = supplied
END
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650 -subj '/C=US/ST=WA/O=Acme/CN=Acme Root' \
	-addext 'keyUsage=critical,keyCertSign,cRLSign' -keyout ca/key -out acme-root.pem
clerk() {
	local request
	for request in *.csr; do
		[ ! -e "$request" ] || [ -e "${request%.csr}.crt" ] ||
			openssl ca -config ca/config -batch -notext -in "$request" -out "${request%.csr}.crt" 2>>ca/log
	done
}
signet() { command signet "$@" && clerk; }
