package condition

import (
	"cmp"
	"context"
	"sync"

	"cel.dev/cel-go/cel"
	"github.com/go-json-experiment/json"

	"github.com/signet-oci/signet/internal/base/fault"
)

const (
	maxCost = 1_000_000
	// maxEvaluatedSize bounds a predicate that CEL sees, which takes many times its size once decoded.
	maxEvaluatedSize = 8 << 20
	// stepsPerDeadlineCheck counts the turns of a loop.
	stepsPerDeadlineCheck = 100
)

// environment is made on first use, so that a policy without expressions does not pay for it.
var environment = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(
		cel.Variable("predicate", cel.MapType(cel.StringType, cel.DynType)),
		cel.Variable("subject.repository", cel.StringType),
		cel.Variable("subject.digest", cel.StringType),
		cel.Variable("signer.names", cel.ListType(cel.StringType)),
		cel.Variable("signer.identity", cel.StringType),
		cel.Variable("signer.issuer", cel.StringType),
		cel.Variable("now", cel.TimestampType),
		cel.CrossTypeNumericComparisons(true),
	)
})

// Expression is a compiled condition in CEL.
type Expression struct {
	source, message string
	program         cel.Program
	readsTime       bool
}

// Compile checks an expression. The message, which may be empty, is the reason given when it is false.
func Compile(source, message string) (Expression, error) {
	env, err := environment()
	if err != nil {
		return Expression{}, err
	}
	checked, issues := env.Compile(source)
	if issues.Err() != nil {
		return Expression{}, fault.Invalidf("the expression %.200q is broken: %s", source, issues.Errors()[0].Message)
	}
	result := checked.OutputType()
	if !result.IsExactType(cel.BoolType) && !result.IsExactType(cel.DynType) {
		return Expression{}, fault.Invalidf("the expression %.200q gives %s, not true or false", source, result)
	}
	e := Expression{source: source, message: message}
	for _, reference := range checked.NativeRep().ReferenceMap() {
		if reference.Name == "now" || reference.Name == ".now" {
			e.readsTime = true
		}
	}
	e.program, err = env.Program(checked, cel.CostLimit(maxCost), cel.InterruptCheckFrequency(stepsPerDeadlineCheck),
		cel.EvalOptions(cel.OptOptimize))
	if err != nil {
		return Expression{}, fault.Invalidf("the expression %.200q is broken: %w", source, err)
	}
	return e, nil
}

func evaluateAll(ctx context.Context, expressions []Expression, in Input, end *lapse) error {
	if len(expressions) == 0 {
		return nil
	}
	if len(in.Predicate) > maxEvaluatedSize {
		return fault.Refusedf("the predicate is larger than the limit of %d MiB for CEL", maxEvaluatedSize>>20)
	}
	var predicate map[string]any
	err := json.Unmarshal(in.Predicate, &predicate)
	if err != nil {
		return fault.Refusedf("the predicate cannot be read: %w", err)
	}
	variables := map[string]any{
		"predicate":          predicate,
		"subject.repository": in.Repository,
		"subject.digest":     in.Digest.String(),
		"signer.names":       in.Signer.Names,
		"signer.identity":    in.Signer.Identity,
		"signer.issuer":      in.Signer.Issuer,
		"now":                in.Now,
	}
	for _, e := range expressions {
		err := e.evaluate(ctx, variables)
		if err != nil {
			return err
		}
		if e.readsTime { // nothing tells when its answer will change
			end.at(in.Now)
		}
	}
	return nil
}

func (e Expression) evaluate(ctx context.Context, variables map[string]any) error {
	result, _, err := e.program.ContextEval(ctx, variables)
	if err != nil && ctx.Err() != nil {
		return fault.Unavailablef("a condition was not evaluated in time: %w", ctx.Err())
	}
	if err != nil {
		return fault.Refusedf("a condition cannot be evaluated: %s", err.Error()).WithDetail("expression: %s", e.source)
	}
	holds, isBool := result.Value().(bool)
	switch {
	case !isBool:
		return fault.Refusedf("a condition gives neither true nor false").WithDetail("expression: %s", e.source)
	case !holds:
		return fault.Refusedf("%s", cmp.Or(e.message, "a condition is not met")).WithDetail("expression: %s", e.source)
	}
	return nil
}
