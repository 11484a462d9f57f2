package scripttest

import (
	"net"
	"os"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/signet-oci/signet/internal/testkit/pki"
	"github.com/signet-oci/signet/internal/testkit/responder"
)

// startCRLServer replaces root.pem and ci.pem by a CA and a signer whose status only that CA's CRL gives.
func startCRLServer(ts *testscript.TestScript, _ bool, _ []string) {
	root := pki.Root("root")
	server := responder.Start(root)
	addService(ts, server.Close)
	signer := root.Leaf("ci", pki.CRL(server.CRLURL()))
	for name, data := range map[string][]byte{
		"root.pem": pki.PEM(root.Cert),
		"ci.pem":   append(signer.KeyPEM(), pki.PEM(signer.Chain()...)...),
		"root.crl": server.CRL(),
	} {
		ts.Check(os.WriteFile(ts.MkAbs(name), data, 0o600))
	}
}

// addService has a server that is no registry stopped at the script's end, or at its air gap.
func addService(ts *testscript.TestScript, stop func()) {
	ts.Defer(stop)
	services := worldOf(ts).services
	*services = append(*services, stop)
}

// prepareAirGap lets a shell script stop every server but one registry. The connection ends once they are stopped.
func prepareAirGap(ts *testscript.TestScript, _ bool, args []string) {
	outside := *worldOf(ts).services
	for host, registry := range worldOf(ts).registries {
		if host != args[0] {
			outside = append(outside, registry.Close)
		}
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	ts.Check(err)
	ts.Defer(func() { _ = listener.Close() })
	ts.Setenv("GAP_PORT", strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	go func() {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		for _, stop := range outside {
			stop()
		}
		_ = connection.Close()
	}()
}
