package cluster

import (
	"sync"

	"github.com/rs/zerolog"

	"github.com/streamd/streamd/ingest"
)

// assignment holds the partitions that the consumer group has given this instance. It is safe for concurrent use.
type assignment struct {
	log zerolog.Logger

	mu         sync.Mutex
	partitions []ingest.Partition
}

func (a *assignment) set(partitions []ingest.Partition) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.partitions = partitions
	a.log.Info().Int("partitions", len(partitions)).Msg("the group has rebalanced")
}

func (a *assignment) get() []ingest.Partition {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.partitions
}
