package consumer

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"lintel/internal/kafka/topics"
	"lintel/internal/producer"
)

func joined(ctx context.Context, q *queue) *seat {
	s := &seat{job: job{inputs: []source{{}}}, owning: ctx, status: newBoard(Status{})}
	q.join(s)
	return s
}

func add(q *queue, s *seat, offset int64, bytes int) error {
	var outbox producer.Outbox
	outbox.Add(&topics.Topic{Partitions: 1}, nil, make([]byte, bytes))
	return q.add(s, &outbox, []int64{offset}, false)
}

func TestATransactionCarriesTheOffsetsOfItsOwnParcels(t *testing.T) {
	q := newQueue()
	a, b, idle := joined(t.Context(), q), joined(t.Context(), q), joined(t.Context(), q)
	if err := errors.Join(add(q, a, 1, 10), add(q, b, 7, 10), add(q, a, 2, firstTransaction), add(q, a, 3, 10)); err != nil {
		t.Fatal(err)
	}
	_, parcels, more := q.head()
	commits := newTransaction(parcels).commits
	if !more || commits[a][0].Offset != 2 || commits[b][0].Offset != 7 || commits[idle] != nil {
		t.Errorf("more is %v, with %v", more, commits)
	}
	q.done(parcels)
	if _, parcels, more = q.head(); more || len(parcels) != 1 || parcels[0].offsets[0] != 3 {
		t.Errorf("%d parcels are left", len(parcels))
	}
}

func TestNothingIsCommittedForATaskThatIsRevokedOrOvertaken(t *testing.T) {
	q := newQueue()
	owning, revoke := context.WithCancel(t.Context())
	revoked, overtaken, kept := joined(owning, q), joined(t.Context(), q), joined(t.Context(), q)
	if err := errors.Join(add(q, revoked, 1, 10), add(q, overtaken, 1, 10), add(q, kept, 1, 10)); err != nil {
		t.Fatal(err)
	}
	revoke()
	q.drop(overtaken)
	if err := add(q, overtaken, 2, 10); !errors.Is(err, errStale) {
		t.Errorf("the overtaken task got %v", err)
	}
	if err := add(q, revoked, 2, 10); !errors.Is(err, context.Canceled) {
		t.Errorf("the revoked task got %v", err)
	}
	if seats, parcels, _ := q.head(); !slices.Equal(seats, []*seat{kept}) || len(parcels) != 1 || parcels[0].seat != kept {
		t.Errorf("%d seats and %d parcels are left", len(seats), len(parcels))
	}
}

func TestAFullQueueHoldsTasksUpWithoutMakingThemLookStalled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newQueue()
		s, added := joined(t.Context(), q), make(chan error, 1)
		go func() { added <- add(q, s, 1, 2*firstTransaction) }()
		time.Sleep(time.Hour)
		if silence := time.Since(s.status.read().ProgressAt); len(added) > 0 || len(q.due) == 0 || silence > 0 {
			t.Fatalf("returned: %d, commit asked for: %d, silence: %s", len(added), len(q.due), silence)
		}
		_, parcels, _ := q.head()
		if q.done(parcels); <-added != nil {
			t.Error("it failed")
		}
	})
}

func TestTransactionsGrowOnADistantCluster(t *testing.T) {
	size := leastTransaction
	for range 20 {
		size = nextSize(size, size, 2*time.Second, false)
	}
	if size != mostTransaction {
		t.Errorf("a transaction has %d bytes", size)
	}
}

func TestTransactionsFollowWhatTheClusterTakes(t *testing.T) {
	for _, rate := range []int{50 << 10, 1 << 20, 1 << 30} { // bytes a second
		for _, size := range []int{leastTransaction, mostTransaction} {
			for range 10 {
				size = nextSize(size, size, time.Duration(size)*time.Second/time.Duration(rate), false)
			}
			if seconds := float64(size) / float64(rate); seconds > 3.01 || (seconds < 1.5 && size < mostTransaction) {
				t.Errorf("at %d bytes a second, a transaction has %d", rate, size)
			}
		}
	}
	if size := nextSize(firstTransaction, 100, time.Millisecond, false); size != firstTransaction {
		t.Errorf("a small transaction, which proves nothing, led to %d", size)
	}
}
