#!/bin/sh
# Writes the manifests of deploy/ from the chart. Usage: render.sh HELM [FOLDER]
set -eu
helm=$1
deploy=$(dirname "$0")
out=${2:-$deploy}

# Helm 4 puts empty lines between documents, and Helm 3 does not.
tidy() {
	awk '/^$/ { gap = 1; next } gap && /^ / { print "" } { gap = 0; print }'
}

render() {
	name=$1
	shift
	manifest=$("$helm" template signet "$deploy/chart" --namespace signet-system --values "$deploy/values.yaml" \
		--kube-version 1.37.0 --set-file policy="$deploy/trust/trustpolicy.json" --show-only "templates/$name.yaml" "$@")
	{
		echo "# make manifests writes this from chart/templates/$name.yaml."
		printf '%s\n' "$manifest" | sed -e 1d -e '/^# Source: /d' | tidy
	} >"$out/$name.yaml"
}

mkdir -p "$out/gatekeeper"
for name in rbac certificate deployment service webhooks; do
	render $name
done
for name in provider template constraint; do
	render gatekeeper/$name --set gatekeeper.enabled=true --api-versions constraints.gatekeeper.sh/v1beta1/SignetVerified
done
