package scan

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/signet-oci/signet/cmd/internal/gate/admission/imagecheck"
	"github.com/signet-oci/signet/cmd/internal/gate/admission/pullsecret"
)

// judge has what the hearings of one scan share.
type judge struct {
	gate *imagecheck.Gate

	mu       sync.Mutex
	verdicts map[verdictKey]*Verdict
	// outages counts each registry's failures in a row.
	outages map[string]int
}

func newJudge(gate *imagecheck.Gate) *judge {
	return &judge{gate: gate, verdicts: map[verdictKey]*Verdict{}, outages: map[string]int{}}
}

// judgeAll gives each use its verdict, unless ctx ends.
func (j *judge) judgeAll(ctx context.Context, images []*image, concurrency int) {
	var workers errgroup.Group
	workers.SetLimit(concurrency)
	for _, img := range images {
		if ctx.Err() != nil {
			break
		}
		workers.Go(func() error {
			for _, v := range img.variants {
				j.judgeUses(ctx, img.policy, v)
			}
			return nil
		})
	}
	_ = workers.Wait() // none fails
}

// judgeUses holds one hearing for the pods whose secrets are alike. No pod gains from another's, or hears of them.
func (j *judge) judgeUses(ctx context.Context, policy string, v *variant) {
	type logins struct{ asked, node imagecheck.Logins }
	byContent := map[logins]*Verdict{}
	byName := map[*pullsecret.Pod]*Verdict{}
	for _, use := range v.uses {
		if use.verdict != nil || ctx.Err() != nil {
			continue
		}
		if byName[use.login] == nil {
			h := j.newHearing(ctx, policy, use.login)
			key := logins{asked: h.batch.Logins(v.asked.Name()), node: h.batch.Logins(v.node.repository)}
			if byContent[key] == nil {
				byContent[key] = h.decide(ctx, v)
			}
			byName[use.login] = byContent[key]
		}
		use.verdict = byName[use.login]
	}
}

// newHearing takes nil for a pod without pull secrets.
func (j *judge) newHearing(ctx context.Context, policy string, login *pullsecret.Pod) *hearing {
	caller := imagecheck.Caller{Authenticated: true, Policy: policy}
	if login != nil {
		caller.Pod = *login
	}
	return &hearing{judge: j, policy: policy, batch: j.gate.NewBatch(ctx, caller)}
}
