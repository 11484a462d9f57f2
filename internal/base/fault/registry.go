package fault

import "errors"

// Two causes of an error of kind ErrUnavailable, which a gate must tell apart.
var (
	// ErrDenied is wrapped if a registry answered 401 or 403.
	ErrDenied = errors.New("access is denied")
	// ErrRegistryDown is matched if a registry cannot be reached, fails or throttles.
	ErrRegistryDown = errors.New("the registry is down")
)

// RegistryDown makes cause match ErrRegistryDown, and keeps its text.
func RegistryDown(cause error) error { return registryDown{error: cause} }

type registryDown struct{ error }

func (registryDown) Is(target error) bool { return target == ErrRegistryDown }

func (r registryDown) Unwrap() error { return r.error }
