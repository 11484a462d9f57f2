package bench

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/signet-oci/signet/internal/testkit/testregistry"
)

// Target: time grows linearly from 1,000 to 10,000 images, in under 100 MiB.
func BenchmarkScale(b *testing.B) {
	for _, count := range []int{1000, 10_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			w := newBench(b).withRegistry(testregistry.Delay(addedDelay))
			for b.Loop() {
				list := w.write("list.txt", []byte(strings.Join(w.newImages(count), "\n")))
				for _, verb := range []string{"sign", "verify"} {
					seconds, mebibytes := w.measure(w.signet, verb, "-f", list)
					b.ReportMetric(seconds, verb+"-s")
					b.ReportMetric(mebibytes, verb+"-MiB")
				}
			}
		})
	}
}

// Target: a 5 GB file takes under 30 MiB and at most 1.1 times the time of hashing it.
func BenchmarkBlob(b *testing.B) {
	w := newBench(b)
	path := w.write("large.bin", nil)
	require.NoError(b, os.Truncate(path, 5e9))
	hash := func() {
		file, err := os.Open(path)
		require.NoError(b, err)
		defer file.Close()
		_, err = io.CopyBuffer(sha256.New(), struct{ io.Reader }{file}, make([]byte, 1<<20))
		require.NoError(b, err)
	}
	hash() // fills the page cache for all that follow
	for b.Loop() {
		hashing := median(1, func() func() { return hash })
		b.ReportMetric(hashing, "hash-s")
		for _, command := range []struct{ verb, flag string }{
			{verb: "sign", flag: "--force"},
			{verb: "verify", flag: "--signature=large.bin.jws.sig"},
		} {
			seconds, mebibytes := w.measure(w.signet, "blob", command.verb, command.flag, path)
			b.ReportMetric(seconds/hashing, command.verb+"/hash")
			b.ReportMetric(mebibytes, command.verb+"-MiB")
		}
	}
}

const sbomPackage = `,{"SPDXID":"SPDXRef-%d","name":"package-%[1]d","versionInfo":"1.2.3",` +
	`"checksums":[{"algorithm":"SHA256","checksumValue":"%064[1]x"}]}`

// Target: a 50 MB SBOM works, in memory of a few times its size.
func BenchmarkSBOM(b *testing.B) {
	w := newBench(b).withRegistry()
	sbom := bytes.NewBufferString(`{"spdxVersion":"SPDX-2.3","packages":[{}`)
	for i := 0; sbom.Len() < 50e6; i++ {
		fmt.Fprintf(sbom, sbomPackage, i)
	}
	path := w.write("sbom.json", append(sbom.Bytes(), "]}"...))
	for b.Loop() {
		image := w.newImages(1)[0]
		for _, command := range [][]string{
			{w.signet, "attest", "--type", "spdx", "--predicate", path, image},
			{w.signet, "verify", "--attestation", "spdx", "--attestation-only", "--print-predicate", image},
		} {
			seconds, mebibytes := w.measure(command...)
			b.ReportMetric(seconds, command[1]+"-s")
			b.ReportMetric(mebibytes, command[1]+"-MiB")
		}
	}
}

var (
	initLine       = regexp.MustCompile(`(?m)^init (\S+) @\S+ ms, (\S+) ms clock`)
	formatPackages = regexp.MustCompile(`varsig|signedjson|matrixkeys|jsoncmd|ipld|ipfs|multiformats|` +
		`polydawn|protowire|detrand|secp256k1|edwards25519|sha3|blake|murmur|cpuid|sha256-simd|base58`)
)

// Target: the packages for signed JSON and Varsig add under 2 ms to the start of signet verify.
func BenchmarkStart(b *testing.B) {
	const runs = 21
	w := newBench(b)
	for b.Loop() {
		seconds := median(runs, func() func() {
			return func() { w.run(w.signet, "verify", "--help") }
		})
		b.ReportMetric(1000*seconds, "process-ms")
		var all, formats float64
		for range runs {
			cmd, trace := w.command(w.signet, "verify", "--help")
			cmd.Env = append(cmd.Env, "GODEBUG=inittrace=1")
			require.NoError(b, cmd.Run())
			for _, match := range initLine.FindAllStringSubmatch(trace.String(), -1) {
				milliseconds, _ := strconv.ParseFloat(match[2], 64)
				all += milliseconds
				if formatPackages.MatchString(match[1]) {
					formats += milliseconds
				}
			}
		}
		b.ReportMetric(all/runs, "init-ms")
		b.ReportMetric(formats/runs, "formats-init-ms")
	}
}
