package integration

import (
	"fmt"
	"math/rand/v2"
	"time"
)

type faultKind string

const (
	faultKill        faultKind = "SIGKILL"
	faultStop        faultKind = "SIGTERM"
	faultPause       faultKind = "pause"
	faultLongPause   faultKind = "pause past the lease"
	faultDeadBroker  faultKind = "dead broker"
	faultSlowBroker  faultKind = "slow broker"
	faultMovedLeader faultKind = "moved leader"
	faultLostNode    faultKind = "lost NATS node"
	faultFullDisk    faultKind = "full disk"
)

// commonFaults are the kinds that every soak must have, however short it is.
var commonFaults = []faultKind{faultKill, faultStop, faultPause, faultDeadBroker, faultSlowBroker, faultMovedLeader, faultLostNode, faultFullDisk}

const (
	// faultsPerRound is how many faults lie between two checks of the count. More overlap for longer, and place a failure less exactly.
	faultsPerRound = 25
	// earlyFaults is among how many of a cluster's first faults its kills fall. The recovery takes 10 s,
	// and the other faults then overlap it. More spread the kills further, and lengthen the round.
	earlyFaults = 6
	// One fault in burstEvery comes just after a burst of records. More bursts find the daemon busy more often, and take more CPU.
	burstEvery = 12
)

// faultLengths has the shortest and the longest time until a fault is healed. Longer faults
// reach more of streamd's timeouts, and slow the soak. A long pause outlasts the lease and the group's session.
var faultLengths = map[faultKind][2]time.Duration{
	faultKill:       {0, 300 * time.Millisecond},
	faultStop:       {0, 300 * time.Millisecond},
	faultPause:      {50 * time.Millisecond, 500 * time.Millisecond},
	faultLongPause:  {10 * time.Second, 12 * time.Second},
	faultDeadBroker: {200 * time.Millisecond, 1200 * time.Millisecond},
	faultSlowBroker: {300 * time.Millisecond, 1500 * time.Millisecond},
	faultLostNode:   {500 * time.Millisecond, 2 * time.Second},
	faultFullDisk:   {400 * time.Millisecond, time.Second},
}

// fault is one step of the plan.
type fault struct {
	kind        faultKind
	choice      int // picks the instance, broker, partition or node
	gap, length time.Duration
	burst       bool
	lasting     bool // streamd must catch up before the fault is healed
}

func (f fault) String() string {
	if f.length == 0 {
		return string(f.kind)
	}
	if f.lasting {
		return fmt.Sprint(f.kind, " for the whole round")
	}
	return fmt.Sprint(f.kind, " for ", f.length.Round(time.Millisecond))
}

func drawFault(dice *rand.Rand, kind faultKind) fault {
	between := func(low, high time.Duration) time.Duration {
		return low + time.Duration(dice.Int64N(int64(high-low)+1))
	}
	return fault{
		kind: kind, choice: int(dice.Int32()), burst: dice.IntN(burstEvery) == 0,
		gap: between(0, 2*faultGap), length: between(faultLengths[kind][0], faultLengths[kind][1]),
	}
}

// planRound draws the faults of one round. Four kinds of round take turns: a mix of all faults,
// one without the first broker, a mix in which a cluster loses its leader, and one without a NATS node.
func planRound(dice *rand.Rand, number int, clustered bool) []fault {
	counts := map[faultKind]int{faultKill: 4, faultStop: 2, faultPause: 3, faultDeadBroker: 3, faultSlowBroker: 4, faultLostNode: 1, faultFullDisk: 3}
	if clustered {
		counts[faultKill], counts[faultStop], counts[faultPause], counts[faultFullDisk] = 0, 1, 5, 1
	}
	var first fault
	switch turn := number % 4; {
	case turn == 1:
		// Nothing restarts, because a new process knows no broker but the dead one.
		first = drawFault(dice, faultDeadBroker)
		first.choice, first.lasting = 0, true
		counts[faultDeadBroker], counts[faultKill], counts[faultStop] = 0, 0, 0
	case turn == 3:
		first = drawFault(dice, faultLostNode)
		first.lasting, counts[faultLostNode] = true, 0
	case !clustered:
		first = drawFault(dice, faultMovedLeader)
	case turn == 0:
		first, counts[faultKill] = drawFault(dice, faultKill), 2
		first.choice = 1
	default:
		first, counts[faultKill] = drawFault(dice, []faultKind{faultLongPause, faultKill}[number/4%2]), 2
		first.choice = 0 // This is the leader.
	}

	var rest []fault
	for _, kind := range commonFaults {
		for range counts[kind] {
			f := drawFault(dice, kind)
			// Only the first fault kills a cluster's leader, so that models come during the others. None waits for a long pause to end.
			sparesLeader := clustered && kind == faultKill || first.kind == faultLongPause && (kind == faultStop || kind == faultPause)
			if sparesLeader && f.choice%soakInstances == 0 {
				f.choice++
			}
			rest = append(rest, f)
		}
	}
	for 1+len(rest) < faultsPerRound {
		rest = append(rest, drawFault(dice, faultMovedLeader))
	}
	shuffle := func(faults []fault) {
		dice.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	}
	if clustered {
		shuffle(rest[counts[faultKill]:]) // The kills are at the front.
		shuffle(rest[:earlyFaults])
	} else {
		shuffle(rest)
	}
	return append([]fault{first}, rest...)
}
