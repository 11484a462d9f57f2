package wire

import (
	"math"
	"slices"
	"time"

	"golang.org/x/time/rate"
)

const (
	// firstWindow is how many requests a host gets at once until it has accepted trustAfter. All that are in flight
	// may be refused, so it is what finding a limit costs. After that the host starts again from narrowWindow.
	firstWindow  = 36
	trustAfter   = 110
	narrowWindow = 4

	// A refusal adds 1 to the strain and an accepted request takes off relief, and pacing starts when the strain
	// reaches the tolerance. So stray refusals slow nobody else.
	firstTolerance = 4
	relief         = 0.5

	// minProgress is how many requests must have been accepted within the patience for a limit to be worth waiting out.
	minProgress = 10
	maxHistory  = 1024
)

// The numbers that steer the rate. TestBatchKeepsCloseToALimit shows what a change does.
const (
	// The rate doubles over this many requests: quickly at first, since the first estimate is a guess.
	firstDoubling = 50
	laterDoubling = 160
	// After lastClimb times as many, the rate is so high that pacing ends.
	lastClimb = 3
	// A rate that carried provenAfter requests is kept. Any other is lowered, by a factor of deepestCut at most.
	provenAfter = 125
	deepestCut  = 0.7
	// After maxShortRuns in a row of under shortRun requests at about the measured rate, slowing down
	// is seen not to help.
	maxShortRuns = 4
	shortRun     = 15
	// Where each refusal brings a Retry-After, the rate stays lower and climbs more slowly.
	cautiousShare    = 0.95
	cautiousDoubling = 700
	// maxExcuses is how many runs may end without a lowering, while routes are still being found to be limited.
	maxExcuses = 2
	// catchUpShare is how much of the host's burst may be used to make up for a hold.
	catchUpShare = 0.75
)

// Times, as multiples of Timing.Backoff.
const (
	firstHold = 10
	// windowEnd is the part of a hold that is taken to belong to the window that was used up.
	windowEnd = 2
	// patience outlasts a quota that is counted by the minute.
	patience = 700
)

// pace learns a host's rate limit from its replies. It models a token bucket, which a fixed window is close enough to.
// Only routes that have been refused are paced, and they are paced together: so a limit on one route leaves the
// others free, and a limit on all requests soon covers them all.
type pace struct {
	backoff time.Duration
	history []acceptance
	// accepted counts the requests since the window was last at its smallest.
	accepted          int
	smallestWindow    int
	strain, tolerance float64
	limited           map[string]bool
	// episode changes with each refusal that is news, which tells it from those of requests that were already sent.
	episode int
	// throttle is nil while the host is not paced.
	*throttle
}

type acceptance struct {
	route string
	sent  time.Time
}

// throttle is what is known of a limit that has been hit. It alternates between a hold, in which single
// requests test the limit, and a run at a rate that climbs until the next refusal.
type throttle struct {
	// base is the estimated rate, in requests a second, and burst the bucket's size. Both are zero in the first hold.
	base               float64
	burst              int
	shortRuns, excuses int
	// lastUnpaced is when a request last went on a route that is not limited.
	lastUnpaced time.Time
	// catchesUp is set if the next run may make up for the hold.
	catchesUp bool

	limiter *rate.Limiter
	resumed time.Time
	// sent counts the requests of this run, and doubling is the count at which the rate is twice the base.
	sent, doubling int

	// refusals counts the episodes of this hold, and is zero in a run.
	refusals                  int
	firstRefusal, lastRefusal time.Time
	// The limited routes wait for heldUntil, and all routes for allHeldUntil.
	heldUntil, allHeldUntil time.Time
	// askedUntil is the end of the last Retry-After.
	askedUntil time.Time
}

func newPace(backoff time.Duration) pace {
	return pace{backoff: backoff, smallestWindow: firstWindow, tolerance: firstTolerance, limited: map[string]bool{}}
}

// window is how many requests may be in flight.
func (p *pace) window() int {
	switch {
	case p.throttle != nil:
		return max(narrowWindow, p.accepted/10)
	case p.accepted < trustAfter:
		return max(1, p.smallestWindow-int(p.strain)) // a refusal makes no room for another
	}
	return math.MaxInt
}

// reserve lets a request on the route go now, or else says how long it must wait at least.
func (p *pace) reserve(route string, now time.Time) time.Duration {
	switch {
	case p.throttle == nil:
		return 0
	case now.Before(p.allHeldUntil):
		return p.allHeldUntil.Sub(now)
	case !p.limited[route]:
		p.lastUnpaced = now
		return 0
	case now.Before(p.heldUntil):
		return p.heldUntil.Sub(now)
	case p.refusals > 0:
		p.heldUntil = now.Add(firstHold * p.backoff) // unless this one is answered first
		return 0
	case p.sent > lastClimb*p.doubling:
		p.forget()
		return 0
	}
	perSecond := p.rate()
	p.limiter.SetLimitAt(now, rate.Limit(perSecond))
	if p.limiter.AllowN(now, 1) {
		p.sent++
		return 0
	}
	return 1 + time.Duration((1-p.limiter.TokensAt(now))/perSecond*float64(time.Second))
}

// rate stays near the base at first, and then climbs ever faster in search of a limit that is higher.
func (t *throttle) rate() float64 {
	climbed := float64(t.sent) / float64(t.doubling)
	return t.base * math.Exp2(climbed*climbed)
}

func (p *pace) forget() {
	p.throttle = nil
	p.strain = 0
	clear(p.limited)
}

func (p *pace) noteAccepted(t *turn, now time.Time) {
	if len(p.history) == maxHistory {
		p.history = slices.Delete(p.history, 0, maxHistory/4)
	}
	p.history = append(p.history, acceptance{route: t.route, sent: t.sent})
	p.accepted++
	p.strain = max(p.strain-relief, 0)
	if p.throttle == nil {
		if p.strain == 0 {
			clear(p.limited)
		}
		return
	}
	endsHold := p.refusals > 0 && p.limited[t.route] && t.episode == p.episode
	if endsHold {
		p.resume(now)
	}
}

func (p *pace) resume(now time.Time) {
	if p.base == 0 {
		// Most limits let one second's requests through at once. The one that has just ended the hold is not of those.
		p.burst = len(p.acceptedSince(p.firstRefusal.Add(-time.Second))) - 1
		p.base = max(float64(p.burst), 1/p.backoff.Seconds())
	}
	p.refusals = 0
	p.heldUntil = time.Time{}
	p.resumed = now
	p.sent = 0
	size := max(1, int(catchUpShare*float64(p.burst)))
	idle := max(now.Sub(p.lastRefusal)-windowEnd*p.backoff, 0)
	saved := 0
	if p.catchesUp {
		saved = min(size, int(p.base*idle.Seconds()))
	}
	p.limiter = rate.NewLimiter(rate.Limit(p.base), size)
	p.limiter.AllowN(now, size-saved)
}

// noteRefused reports whether the route is not worth waiting for any longer.
func (p *pace) noteRefused(t *turn, retryAfter time.Duration, now time.Time) (hopeless bool) {
	p.limited[t.route] = true
	p.strain++
	switch {
	case p.throttle == nil && p.strain < p.tolerance:
		return false
	case p.throttle == nil:
		p.throttle = &throttle{
			doubling:     firstDoubling,
			excuses:      maxExcuses,
			catchesUp:    true,
			firstRefusal: now,
			allHeldUntil: now.Add(firstHold * p.backoff),
		}
		p.accepted = 0
		p.smallestWindow = narrowWindow
	case t.episode != p.episode:
		p.obey(retryAfter, now)
		return false
	case p.refusals == 0:
		p.correct(now)
		p.firstRefusal = now
	}
	p.episode++
	p.refusals++
	p.lastRefusal = now
	hopeless = p.refusals >= triesThrottled && !p.isProgressing(now)
	if hopeless {
		p.forget()
		return true
	}
	if p.shortRuns > maxShortRuns {
		p.tolerance *= 2
		p.forget()
		return false
	}
	hold := p.backoff * 3 / 2 << min(p.refusals-1, maxDoublings-1)
	p.heldUntil = now.Add(hold)
	p.obey(retryAfter, now)
	return false
}

func (t *throttle) obey(retryAfter time.Duration, now time.Time) {
	if retryAfter > 0 {
		t.askedUntil = latest(t.askedUntil, now.Add(retryAfter))
		t.heldUntil = latest(t.heldUntil, t.askedUntil)
	}
}

// correct sets the base anew, at the refusal that ends a run.
func (p *pace) correct(now time.Time) {
	sent := p.acceptedSince(p.firstRefusal)
	measured := p.measure(sent, now)
	if p.excuses > 0 && p.lastUnpaced.After(p.resumed) {
		p.excuses-- // the routes that are not paced yet may have used the limit up
		p.base = max(measured, p.base)
		return
	}
	wasNearTheRate := measured > p.base/2
	if len(sent) >= shortRun {
		p.shortRuns = 0
	} else if wasNearTheRate {
		p.shortRuns++
	}
	floor := deepestCut * p.base
	if len(sent) >= provenAfter {
		floor = p.base
	}
	p.doubling = laterDoubling
	hold := p.resumed.Sub(p.lastRefusal)
	if hold >= time.Second {
		// The run began with a full second's allowance, or more.
		p.burst = min(p.burst, len(sent))
		floor = max(floor, min(p.base, float64(len(sent))/hold.Seconds()))
	}
	p.base = max(measured, floor)
	p.catchesUp = len(sent) > 2*p.burst
	refusalsCostAPause := !p.askedUntil.IsZero()
	if refusalsCostAPause {
		p.base *= cautiousShare
		p.doubling = max(cautiousDoubling, int(10*p.base))
	}
}

// measure is the lowest rate at which the bucket could have paid for the requests sent since it last ran out.
func (p *pace) measure(sent []time.Time, now time.Time) float64 {
	measured := float64(len(sent)) / max(now.Sub(p.firstRefusal), p.backoff).Seconds()
	for i, start := range sent {
		beyondBurst := len(sent) - i - p.burst
		measured = max(measured, float64(beyondBurst)/max(now.Sub(start), 2*p.backoff).Seconds())
	}
	return measured
}

// acceptedSince gives the times at which the accepted requests on the limited routes were sent.
func (p *pace) acceptedSince(start time.Time) []time.Time {
	var sent []time.Time
	for _, a := range p.history {
		if !a.sent.Before(start) && p.limited[a.route] {
			sent = append(sent, a.sent)
		}
	}
	return sent
}

// isProgressing tells a limit that lets requests through from a quota that is spent.
func (p *pace) isProgressing(now time.Time) bool {
	return len(p.acceptedSince(now.Add(-patience*p.backoff))) >= minProgress
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
