package signet

import (
	"context"
	"time"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/countersign"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/internal/strictjson"
	"github.com/signet-oci/signet/internal/version"
	"github.com/signet-oci/signet/tsa"
	"github.com/signet-oci/signet/x509chain"
)

// sealer turns a payload into an envelope that is known to verify.
type sealer struct {
	signer Signer
	format stored.Format
	expiry time.Duration
	tsa    *tsa.Authority
	now    func() time.Time
}

type sealed struct {
	envelope stored.Envelope
	labels   stored.Labels
	warnings []string
}

func newSealer(signer Signer, formatNamed func(string) (stored.Format, error), opts SignOptions) (sealer, error) {
	if signer == nil {
		return sealer{}, fault.Invalidf("no signer was given")
	}
	if opts.Expiry < 0 || opts.Expiry%time.Second != 0 {
		return sealer{}, fault.Invalidf("the expiry %s is not a positive number of whole seconds", opts.Expiry)
	}
	if err := descriptor.CheckMetadata(opts.Metadata); err != nil {
		return sealer{}, err
	}
	format, err := formatNamed(opts.Format)
	return sealer{signer, format, opts.Expiry, opts.TSA, clockOrDefault(opts.Now)}, err
}

func (s sealer) sealTarget(ctx context.Context, target descriptor.Target) (sealed, error) {
	payload, err := target.Payload()
	if err != nil {
		return sealed{}, err
	}
	return s.seal(ctx, s.metadata(descriptor.MediaType), payload, func(signed []byte) error { return keepsTarget(signed, target) })
}

func (s sealer) metadata(contentType string) envelope.Signed {
	signed := envelope.Signed{ContentType: contentType, Scheme: envelope.X509, SigningTime: s.now().Truncate(time.Second)}
	if s.expiry > 0 {
		signed.Expiry = signed.SigningTime.Add(s.expiry)
	}
	return signed
}

// seal has the signer make an envelope, and trusts nothing of it: the signer may be a plugin.
func (s sealer) seal(ctx context.Context, asked envelope.Signed, payload []byte, checkPayload func([]byte) error) (sealed, error) {
	data, annotations, err := s.signer.SignEnvelope(ctx, envelope.Request{
		Encoding: s.format.Encoding, Payload: payload, Signed: asked, Agent: version.Agent(),
	})
	if err != nil {
		return sealed{}, err
	}
	verified, err := envelope.Verify(s.format.Encoding, data)
	if err == nil {
		err = keepsRequest(verified.Signature(), asked, checkPayload)
	}
	if err != nil {
		return sealed{}, fault.Invalidf("the signer's envelope cannot be used: %w", err)
	}
	result := sealed{
		envelope: stored.Envelope{Format: s.format, Data: data, Annotations: annotations},
		labels:   stored.Labels{Created: verified.Signature().Signed.SigningTime, Chain: verified.Signature().Unsigned.Chain},
	}
	for _, at := range []time.Time{result.labels.Created, s.now()} { // the signer's word on the time, and ours
		if err := x509chain.ValidDuring(result.labels.Chain, at, at); err != nil {
			return sealed{}, fault.Invalidf("cannot sign: %w", err).WithHint("sign with a certificate that is valid now")
		}
	}
	if s.tsa != nil {
		var stamp tsa.Stamp
		result.envelope.Data, stamp, err = countersign.Add(ctx, s.tsa, s.format.Encoding, data, verified)
		result.warnings = stamp.Warnings
	}
	return result, err
}

// expirySlack allows for a signing service that reads its clock twice.
const expirySlack = time.Minute

func keepsRequest(got envelope.Signature, asked envelope.Signed, checkPayload func([]byte) error) error {
	if got.Signed.ContentType != asked.ContentType {
		return fault.Invalidf("the payload's content type was changed to %q", got.Signed.ContentType)
	}
	if !asked.Expiry.IsZero() {
		wanted := asked.Expiry.Sub(asked.SigningTime)
		if got.Signed.Expiry.IsZero() || got.Signed.Expiry.Sub(got.Signed.SigningTime) > wanted+expirySlack {
			return fault.Invalidf("it does not expire after %s, as was asked", wanted)
		}
	}
	if token := got.Unsigned.Timestamp; len(token) > 0 {
		if err := tsa.CheckIntact(token, got.Bytes); err != nil {
			return err
		}
	}
	return checkPayload(got.Payload)
}

// keepsTarget allows the one change that the plugin contract does: more annotations.
func keepsTarget(payload []byte, asked descriptor.Target) error {
	document, err := strictjson.DecodeKnown[struct {
		Target descriptor.Target `json:"targetArtifact"`
	}](payload)
	if err != nil {
		return fault.Invalidf("the payload was altered: %w", err)
	}
	got := document.Target
	same := got.MediaType == asked.MediaType && got.Digest == asked.Digest && got.Size == asked.Size && got.ArtifactType == asked.ArtifactType
	for key, value := range asked.Annotations {
		kept, ok := got.Annotations[key]
		same = same && ok && kept == value
	}
	if !same {
		return fault.Invalidf("the payload was altered")
	}
	return nil
}
