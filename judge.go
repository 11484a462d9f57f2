package signet

import (
	"context"
	"time"

	ocispec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/signet-oci/signet/descriptor"
	"github.com/signet-oci/signet/envelope"
	"github.com/signet-oci/signet/internal/fault"
	"github.com/signet-oci/signet/internal/pluginhost"
	"github.com/signet-oci/signet/internal/stored"
	"github.com/signet-oci/signet/policy"
	"github.com/signet-oci/signet/x509chain"
	"github.com/signet-oci/signet/x509chain/revocation"
)

// judge is the one verification path: it takes a single envelope, of any
// encoding, through integrity, authenticity, time, expiry and revocation.
type judge struct {
	statement    *policy.Statement
	want         descriptor.Options
	revocation   *revocation.Checker
	pluginDir    string
	pluginConfig map[string]string
	now          func() time.Time
}

type verdict struct {
	SignatureResult
	// progress counts the checks that the signature passed.
	progress  int
	order     int
	goodUntil time.Time
}

// trial is the state of one signature on its way through the checks.
type trial struct {
	*judge
	signature envelope.Signature
	verified  Verified
	// trusted is empty unless the chain leads to a trust anchor.
	trusted   x509chain.Trusted
	plugin    pluginhost.Answers
	goodUntil time.Time
}

func newJudge(statement *policy.Statement, want descriptor.Options, opts VerifyOptions) judge {
	if opts.Revocation == nil {
		opts.Revocation = revocation.New(revocation.Options{Now: opts.Now})
	}
	return judge{statement, want, opts.Revocation, opts.PluginDir, opts.PluginConfig, clockOrDefault(opts.Now)}
}

// subjectFunc describes the artifact in hand. A blob's digest depends on the signature's algorithm.
type subjectFunc func(envelope.Signature) (ocispec.Descriptor, error)

func (j *judge) judgeEnvelope(ctx context.Context, e stored.Envelope, subject subjectFunc) verdict {
	result := verdict{SignatureResult: SignatureResult{Format: e.Format.Name}}
	intact, err := envelope.Verify(e.Format.Encoding, e.Data)
	if err != nil {
		result.Err = err
		return result
	}
	t := &trial{judge: j, signature: intact.Signature()}
	t.verified = Verified{Chain: t.signature.Unsigned.Chain, SigningTime: t.signature.Signed.SigningTime, Expiry: t.signature.Signed.Expiry}
	if result.Err = t.checkPayload(subject); result.Err == nil {
		result.progress, result.Err = t.run(ctx)
	}
	if result.Err == nil {
		result.Verified, result.goodUntil = new(t.verified), t.goodUntil
	}
	return result
}

func (t *trial) checkPayload(subject subjectFunc) error {
	if got := t.signature.Signed.ContentType; got != descriptor.MediaType {
		return fault.Refusedf("the payload's content type %q is not supported", got)
	}
	target, err := descriptor.Parse(t.signature.Payload)
	if err != nil {
		return err
	}
	actual, err := subject(t.signature)
	if err != nil {
		return err
	}
	t.verified.Target = target
	return target.MatchSubject(actual)
}

// run makes the checks that follow integrity, as the statement's level asks.
// It goes on past a check that cannot be told, since a later one may refuse.
func (t *trial) run(ctx context.Context) (progress int, err error) {
	action := t.statement.Action
	for i, step := range []struct {
		action policy.Action
		check  func(context.Context) error
	}{
		{action(policy.Authenticity), t.checkChain},
		{policy.Enforce, t.askPlugin},
		{action(policy.Authenticity), t.checkIdentity},
		{policy.Enforce, t.checkClaims},
		{action(policy.AuthenticTimestamp), t.checkTime},
		{action(policy.Expiry), t.checkExpiry},
		{action(policy.Revocation), t.checkRevocation},
	} {
		if step.action == policy.Skip {
			continue
		}
		switch failure := classified(step.check(ctx)); {
		case failure == nil:
		case step.action == policy.Log && ctx.Err() == nil:
			t.verified.Warnings = append(t.verified.Warnings, failure)
		case !isUnavailable(failure):
			return i + 1, failure
		case err == nil:
			progress, err = i+1, failure
		}
	}
	return progress, err
}

func (t *trial) checkClaims(context.Context) error { return t.verified.Target.MatchClaims(t.want) }

// lapsesAt notes a time after which the verdict has to be made again.
func (t *trial) lapsesAt(when time.Time) { t.goodUntil = earliest(t.goodUntil, when) }
