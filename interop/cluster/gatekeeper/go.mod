module github.com/signet-oci/signet/interop/cluster/gatekeeper

go 1.26.0

tool (
	github.com/open-policy-agent/gatekeeper/v3
)

require github.com/open-policy-agent/gatekeeper/v3 v3.23.1
