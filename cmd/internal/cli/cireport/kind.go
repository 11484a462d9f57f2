package cireport

// level is how much a finding matters. The values of the first two are SARIF's and GitHub's.
type level string

const (
	levelError   level = "error"
	levelWarning level = "warning"
	levelPassed  level = "passed"
)

// kind is a class of findings, and a rule in SARIF. Its id is part of the command's contract.
type kind struct {
	id    string
	level level
	// label is the word for it in a list, and title the heading of one finding.
	label, title      string
	description, help string
}

var (
	verified = kind{level: levelPassed, label: "verified"}
	skipped  = kind{level: levelPassed, label: "skipped"}
	// stoppedRun has no place, and so is no rule.
	stoppedRun = kind{level: levelError, label: "error", title: "Verification could not run"}

	refused = kind{
		id:          "image-refused",
		level:       levelError,
		label:       "refused",
		title:       "Image is refused",
		description: "The image is unsigned, untrusted, expired, revoked or altered, or no trust policy covers it.",
		help:        "Use an image that a trusted signer has signed, or change the trust policy. The message says why.",
	}
	unavailable = kind{
		id:          "image-unavailable",
		level:       levelError,
		label:       "unavailable",
		title:       "Image could not be checked",
		description: "A registry or another service was unreachable, throttled or denied access. There is no verdict.",
		help:        "Run the job again, and check its network and registry logins. The image may well be signed.",
	}
	invalid = kind{
		id:          "input-invalid",
		level:       levelError,
		label:       "invalid",
		title:       "File or image could not be read",
		description: "A file is broken, or an image cannot be worked out from it, so it was not verified.",
		help:        "Mend the file or give the missing value. Exclude the file if it is never deployed.",
	}
	possibleImage = kind{
		id:          "possible-image",
		level:       levelWarning,
		label:       "warning",
		title:       "Possible image is not verified",
		description: "This text looks like an image, but its meaning is not certain.",
		help:        "If it is an image, verify with --strict.",
	}
	loggedFailure = kind{
		id:          "check-not-enforced",
		level:       levelWarning,
		label:       "warning",
		title:       "Signature passed with a warning",
		description: "A signature has a flaw that the trust policy logs and does not enforce.",
		help:        "Mend the cause before the policy's level is raised to strict.",
	}
	otherWarning = kind{
		id:          "not-checked",
		level:       levelWarning,
		label:       "warning",
		title:       "Something was passed over",
		description: "A file, or a part of one, was passed over although it may deploy an image.",
		help:        "Verify what it deploys in another way, or exclude it if it deploys nothing.",
	}
)

// rules are the kinds that SARIF lists.
func rules() []*kind {
	return []*kind{&refused, &unavailable, &invalid, &possibleImage, &loggedFailure, &otherWarning}
}
