package policydraft

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/signet-oci/signet/internal/base/text"
)

// maxExamples is how many of a signer's images are named.
const maxExamples = 3

const preamble = `DRAFT: REVIEW BEFORE USE.
This records what the registries claim today about who signed these images. Anyone who can push to a
repository can add a signature, so an intruder may be among the signers. Confirm each signer with the
image's publisher, and delete those that you cannot confirm. Nothing was installed or trusted.`

const supplyHeading = `TO SUPPLY. The policy does not load until all of these are there. Get each from its owner,
never from a signature, and compare it with what the signatures claim. Files go beside this one.`

const publicSigstoreNotice = `TRUSTED AT ONCE. The signers named public-sigstore need nothing supplied, so using this
policy trusts them. Anyone can get such a certificate for an account of their own: read each subject.`

// YAML writes the policy, in version signet/1.
func (d *Draft) YAML() []byte {
	var w writer
	w.comment(0, preamble)
	w.section("Images: " + d.Summary() + ".")
	if anchors := d.anchors(); len(anchors) > 0 {
		w.section(supplyHeading)
		for _, needed := range anchors {
			w.section("  " + needed.name)
			w.comment(0, indent("    ", needed.instructions))
		}
	}
	if d.usesPublicSigstore() {
		w.section(publicSigstoreNotice)
	}
	var contested []item
	for _, repository := range d.WithSeveralSigners() {
		contested = append(contested, item{image: repository})
	}
	w.list("SEVERAL SIGNERS. Any one of them is enough, and one may be an intruder: check these first.", contested)
	w.list("UNSIGNED. This policy refuses them.", d.unsigned)
	w.list("NO USABLE SIGNATURE. No root or key would make these pass.", d.unusable)
	w.list("COULD NOT BE ASKED. These may well be signed, and signers may be missing below: draft again.", d.unasked)
	w.list("COULD NOT BE WORKED OUT from their files.", d.unread)
	w.list("SIGNATURES PASSED OVER, on images that have a usable one too.", d.passedOver)
	w.line(0, "version: signet/1")
	if d.IsEmpty() {
		w.comment(0, "No signer was found, and a policy without a statement does not load.")
		w.line(0, "trustPolicies: []")
		return []byte(w.String())
	}
	w.line(0, "trustPolicies:")
	for _, s := range d.statements() {
		w.statement(s)
	}
	return []byte(w.String())
}

// writer builds YAML by lines. Foreign text must come to it through scalar or quoted.
type writer struct{ strings.Builder }

func (w *writer) line(depth int, line string) {
	w.WriteString(strings.Repeat("  ", depth) + line + "\n")
}

func (w *writer) comment(depth int, lines string) {
	for line := range strings.SplitSeq(lines, "\n") {
		w.line(depth, strings.TrimRight("# "+text.Printable(line), " "))
	}
}

func (w *writer) section(heading string) { w.comment(0, "\n"+heading) }

func (w *writer) list(heading string, items []item) {
	if len(items) == 0 {
		return
	}
	w.section(heading)
	byImage := func(a, b item) int { return cmp.Or(cmp.Compare(a.image, b.image), cmp.Compare(a.source, b.source)) }
	for _, listed := range slices.SortedFunc(slices.Values(items), byImage) {
		line := "  - " + listed.image
		if listed.source != "" {
			line += " (" + listed.source + ")"
		}
		w.comment(0, text.Printable(line))
		for _, reason := range slices.Compact(slices.Sorted(slices.Values(listed.reasons))) {
			w.comment(0, "    reason: "+text.Printable(reason))
		}
	}
}

func (w *writer) statement(s *statement) {
	w.line(1, "- name: "+scalar(s.scopes[0]))
	w.line(2, "registryScopes:")
	for _, scope := range s.scopes {
		w.line(3, "- "+scalar(scope))
	}
	w.signatureRepository(s.claims)
	w.verification(s.claims)
	if count := countSigners(s.claims); count > 1 {
		w.comment(2, fmt.Sprintf("Any one of these %d identities and keys is enough, so confirm each.", count))
	}
	w.line(2, "signers:")
	for _, claims := range sortedGroups(s.claims, func(c imageClaim) string { return c.anchor.name }) {
		w.signer(claims)
	}
}

func (w *writer) signatureRepository(claims []imageClaim) {
	places := distinct(claims, func(c imageClaim) string { return c.signatureRepository })
	elsewhere := places[len(places)-1]
	switch {
	case len(places) > 1:
		w.comment(2, "Some signatures are beside the images and some are not, but a statement has one place for them.")
		w.comment(2, "Verify with COSIGN_REPOSITORY="+elsewhere)
	case elsewhere != "":
		w.line(2, "signatureRepository: "+scalar(elsewhere))
	}
}

func (w *writer) verification(claims []imageClaim) {
	var stores []string
	for _, name := range distinct(claims, func(c imageClaim) string { return c.timestamps.name }) {
		if name != "" {
			stores = append(stores, scalar(name))
		}
	}
	if len(stores) == 0 {
		w.line(2, "signatureVerification: { level: strict }")
		return
	}
	w.comment(2, "A timestamp keeps a signature good after its certificate has expired.")
	w.line(2, "signatureVerification: { level: strict, verifyTimestamp: afterCertExpiry }")
	w.line(2, "trustStores: ["+strings.Join(stores, ", ")+"]")
}

// signer writes the claims that share an anchor.
func (w *writer) signer(claims []imageClaim) {
	shared := claims[0].anchor
	w.line(3, "- name: "+scalar(shared.name))
	switch shared.kind {
	case publicKey:
		w.evidence(4, claims)
		w.line(4, "publicKeys: ["+scalar(shared.name)+"]")
		return
	case trustStore:
		w.line(4, "trustStores: ["+scalar(shared.name)+"]")
		w.line(4, "trustedIdentities:")
	case trustedRoot:
		w.line(4, "trustedRoot: "+scalar(shared.name))
		w.line(4, "keyless:")
	case publicSigstore:
		w.comment(4, "The certificates claim to be from Sigstore's public instance, whose root comes by TUF.")
		w.line(4, "keyless:")
	}
	for _, same := range sortedGroups(claims, func(c imageClaim) string { return c.identity.yaml }) {
		w.evidence(5, same)
		marker := "- "
		for line := range strings.SplitSeq(same[0].identity.yaml, "\n") {
			w.line(5, marker+line)
			marker = "  "
		}
	}
}

// evidence says which images a signer signed, so that a stray one stands out.
func (w *writer) evidence(depth int, claims []imageClaim) {
	images := distinct(claims, func(c imageClaim) string { return c.image })
	for _, image := range images[:min(len(images), maxExamples)] {
		w.comment(depth, "signed "+image)
	}
	if len(images) > maxExamples {
		w.comment(depth, fmt.Sprintf("and %d more", len(images)-maxExamples))
	}
	for _, remark := range distinct(claims, func(c imageClaim) string { return c.identity.remark }) {
		if remark != "" {
			w.comment(depth, remark)
		}
	}
}

func indent(margin, lines string) string {
	return margin + strings.ReplaceAll(lines, "\n", "\n"+margin)
}

// scalar writes valid UTF-8 as a YAML string on one line. Go's escapes are all YAML's too.
func scalar(value string) string {
	if text.Printable(value) == value {
		return "'" + strings.ReplaceAll(value, "'", "''") + "'"
	}
	return strings.ReplaceAll(strconv.Quote(value), "#", `\x23`)
}

// quoted sets foreign text apart in a comment, on one line and of bounded length.
func quoted(foreign string) string { return fmt.Sprintf("%.300q", foreign) }
