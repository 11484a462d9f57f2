signet sign --recursive --bind-name --key ci.pem $R/app:1.0

# Stands in for the download from the CA.
curl() { cp root.crl transfer/acme.crl; }

# Entering the folder crosses the gap. Every server but the inside registry stops, and nothing else comes along:
# no file, cache, configuration or TUF setting.
cd() {
	cat <"/dev/tcp/127.0.0.1/$GAP_PORT"
	if (: <"/dev/tcp/127.0.0.1/${R##*:}") 2>/dev/null; then
		echo "the outside registry still answers"
		return 1
	fi
	find . -mindepth 1 -maxdepth 1 ! -name "$1" ! -name page.sh ! -name .tmp -exec rm -rf {} +
	export HOME=$PWD/inside XDG_CACHE_HOME=$PWD/inside/cache
	export SIGNET_TUF_MIRROR=http://127.0.0.1:1
	unset SIGNET_TUF_ROOT
	builtin cd "$1"
}
