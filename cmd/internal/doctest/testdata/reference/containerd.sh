# runs whole
cp -r config my-config
sed 's/ca:acme/ca:signers/' config/trustpolicy.json >trustpolicy.json
cp root.pem roots.pem
make() { mkdir bin && cp "$(command -v signet-containerd)" bin; }

# The node's files are in a folder. Nothing runs as root, and the installer gets a bin_dir of its own.
node=$PWD/node
sudo() {
	case $1 in
	bin/signet-containerd) mkdir -p "$node/other" && "$@" -bin-dir "$node/other/bin" ;;
	install) mkdir -p "$node$(dirname "${!#}")" && cp "${@: -2:1}" "$node${!#}" ;;
	tee | rm) "$1" "$node$2" ;;
	crictl) pull "$3" ;;
	*) return 127 ;;
	esac
}

# pull calls the verifier as containerd does, and words a refusal as containerd does.
pull() {
	local reason type=application/vnd.oci.image.manifest.v1+json
	reason=$(SIGNET_CONFIG_DIR=$node/etc/signet "$node/opt/containerd/image-verifier/bin/signet-containerd" \
		-name "$1" -digest "$UNSIGNED" -stdin-media-type application/vnd.oci.descriptor.v1+json \
		<<<'{"mediaType": "'$type'", "digest": "'$UNSIGNED'", "size": 1}') && return
	echo "verifier signet-containerd rejected image (exit code $?): $reason"
	return 1
}
