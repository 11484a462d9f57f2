package keyless

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sigstore/sigstore-go/pkg/fulcio/certificate"
)

// GitHubIssuer is the OIDC provider of GitHub Actions.
const GitHubIssuer = "https://token.actions.githubusercontent.com"

// Identity is who a certificate from Fulcio says signed. A claim that it does not make is empty.
type Identity struct {
	// Issuer is the OIDC provider, and Subject an e-mail address or the URL of a workflow.
	Issuer, Subject string
	// SourceRepository is, as a rule, a URL. Its ID stays when it is renamed, and is not given to a successor.
	SourceRepository, SourceRepositoryID string
	SourceRef, SourceCommit              string
	// Workflow is the URL, with ref, of the workflow that the run began with. Subject may be one that it called.
	Workflow string

	// extensions has the claims that only cosign's flags ask for.
	extensions certificate.Extensions
}

// IdentityOf reads a certificate and verifies nothing. The identity is empty unless it has an issuer and a subject.
func IdentityOf(cert *x509.Certificate) Identity {
	summary, err := certificate.SummarizeCertificate(cert)
	if err != nil || summary.Issuer == "" {
		return Identity{}
	}
	// Until 2023, Fulcio had these claims only in extensions for GitHub.
	identity := Identity{
		Issuer:             summary.Issuer,
		Subject:            summary.SubjectAlternativeName,
		SourceRepository:   summary.SourceRepositoryURI,
		SourceRepositoryID: summary.SourceRepositoryIdentifier,
		SourceRef:          cmp.Or(summary.SourceRepositoryRef, summary.GithubWorkflowRef),
		SourceCommit:       cmp.Or(summary.SourceRepositoryDigest, summary.GithubWorkflowSHA),
		Workflow:           summary.BuildConfigURI,
		extensions:         summary.Extensions,
	}
	if identity.SourceRepository == "" && identity.Issuer == GitHubIssuer && summary.GithubWorkflowRepository != "" {
		identity.SourceRepository = "https://github.com/" + summary.GithubWorkflowRepository
	}
	return identity
}

// A Claim is one thing that an Identity says, by the name that a policy gives it.
type Claim string

// The claims.
const (
	Issuer             Claim = "issuer"
	Subject            Claim = "subject"
	SourceRepository   Claim = "sourceRepository"
	SourceRepositoryID Claim = "sourceRepositoryID"
	SourceRef          Claim = "sourceRef"
	Workflow           Claim = "workflow"

	GitHubWorkflowTrigger    Claim = "githubWorkflowTrigger"
	GitHubWorkflowSHA        Claim = "githubWorkflowSHA"
	GitHubWorkflowName       Claim = "githubWorkflowName"
	GitHubWorkflowRepository Claim = "githubWorkflowRepository"
	GitHubWorkflowRef        Claim = "githubWorkflowRef"
)

// Says gives the value of a claim.
func (i Identity) Says(claim Claim) string {
	switch claim {
	case Issuer:
		return i.Issuer
	case Subject:
		return i.Subject
	case SourceRepository:
		return i.SourceRepository
	case SourceRepositoryID:
		return i.SourceRepositoryID
	case SourceRef:
		return i.SourceRef
	case Workflow:
		return i.Workflow
	case GitHubWorkflowTrigger:
		return i.extensions.GithubWorkflowTrigger
	case GitHubWorkflowSHA:
		return i.extensions.GithubWorkflowSHA
	case GitHubWorkflowName:
		return i.extensions.GithubWorkflowName
	case GitHubWorkflowRepository:
		return i.extensions.GithubWorkflowRepository
	case GitHubWorkflowRef:
		return i.extensions.GithubWorkflowRef
	}
	return ""
}

// A Condition requires a claim to be Value, or to match Pattern if that is set. An absent claim meets none.
type Condition struct {
	Claim Claim
	// Value is the pattern as written, if there is one.
	Value   string
	Pattern *regexp.Regexp
}

// Accepts reports whether the claim may have this value.
func (c Condition) Accepts(value string) bool {
	switch {
	case value == "":
		return false
	case c.Pattern != nil:
		return c.Pattern.MatchString(value)
	}
	return value == c.Value
}

func (c Condition) String() string {
	if c.Pattern != nil {
		return fmt.Sprintf("%s matches %s", c.Claim, c.Value)
	}
	return fmt.Sprintf("%s is %s", c.Claim, c.Value)
}

// A Rule trusts the identities that meet all its conditions, of which one is on the issuer and one on the subject.
type Rule []Condition

func (r Rule) String() string {
	conditions := make([]string, len(r))
	for i, condition := range r {
		conditions[i] = condition.String()
	}
	return strings.Join(conditions, ", ")
}

// On finds the condition on a claim.
func (r Rule) On(claim Claim) (Condition, bool) {
	for _, condition := range r {
		if condition.Claim == claim {
			return condition, true
		}
	}
	return Condition{}, false
}

// Unmet lists the conditions that identity does not meet.
func (r Rule) Unmet(identity Identity) []Condition {
	return slices.DeleteFunc(slices.Clone(r), func(c Condition) bool { return c.Accepts(identity.Says(c.Claim)) })
}

// Trust is what one of a policy's signers asks of Sigstore. The zero value asks for nothing.
type Trust struct {
	// Rules name the keyless identities that speak for the signer.
	Rules []Rule
	// RequiresLog is set if what the signer's keys sign must be in a transparency log too.
	RequiresLog bool
	// TakesCertificates is set if the signer's ca stores and identities also apply to what cosign signs with a
	// certificate. In a policy of version 1.0 they do not.
	TakesCertificates bool
	// Source gives the trusted root. Its zero value leaves that to the verifier.
	Source Source
	// ByFlags is set if no policy file says all this.
	ByFlags bool
}

// A Holder lets an exported type carry a Trust, by embedding, without showing it in its API.
type Holder struct{ held Trust }

// Hold is the counterpart of TrustOf.
func Hold(trust Trust) Holder { return Holder{held: trust} }

func (h Holder) heldTrust() Trust { return h.held }

// TrustOf gives the Trust of a *policy.Signer.
func TrustOf(signer interface{ heldTrust() Trust }) Trust { return signer.heldTrust() }

// NeedsRoot reports whether a signature can need a trusted root to speak for the signer.
func (t Trust) NeedsRoot() bool { return len(t.Rules) > 0 || t.RequiresLog }

// Admits reports whether a rule trusts identity.
func (t Trust) Admits(identity Identity) bool {
	return slices.ContainsFunc(t.Rules, func(rule Rule) bool { return len(rule.Unmet(identity)) == 0 })
}
