package stage

// Work is what a stage asks its caller to do.
type Work struct {
	// Taken is how many records of the batch were used up. It is 0 only if the stage is full
	// until its next Tick, or with Wait.
	Taken int
	// Wait says why the next record cannot be read just now. The caller offers it again after a pause.
	Wait error
	// Held has, for each input, the offset of the oldest record that was taken but is neither
	// in the output nor in the saved state, or -1. It is nil if there never is such a record.
	Held []int64

	Outputs []Output
	Letters []Letter
	Counts  []Count
	Notes   []Note
	// Entries must be stored together with the outputs, without waiting for a checkpoint. Only an Answerer has any.
	Entries []Entry
}

// Entry is a piece of a stage's state, as in a Snapshot.
type Entry struct {
	Key  string
	Body []byte
}

// Reset empties the work and keeps its memory.
func (w *Work) Reset() *Work {
	*w = Work{Outputs: w.Outputs[:0], Letters: w.Letters[:0], Counts: w.Counts[:0], Notes: w.Notes[:0]}
	return w
}

// Count adds to a counter, unless n is 0.
func (w *Work) Count(counter *Counter, label string, n int) {
	if n > 0 {
		w.Counts = append(w.Counts, Count{counter, label, n})
	}
}

// Destination names a topic by its role.
type Destination uint8

// The destinations.
const (
	Rekeyed Destination = iota
	Predictions
	Anomalies
	Episodes
	Incidents
	Answers
	Destinations // how many there are
)

// Output is a record to write.
type Output struct {
	To         Destination
	Key, Value []byte
}

// Source is an input record, and where it lies.
type Source struct {
	Topic      string
	Partition  int
	Offset     int64
	Time       int64
	Key, Value []byte
}

// Source returns the batch's ith record.
func (b *Batch) Source(i int) Source {
	r := &b.Records[i]
	return Source{b.Topic, b.Partition, r.Offset, r.Time, r.Key, r.Value}
}

// Letter is a dead letter: an input record that could not be used, or not all of it.
type Letter struct {
	Source
	Reason string // one of a few fixed words
	Detail string // the cause, for a person
}

// Counter describes a metric that only rises.
type Counter struct {
	Name, Help string
	Label      string   // empty if it has none
	Values     []string // of the label. They start at 0, so that their first rise shows
}

// Count is an amount to add to a counter.
type Count struct {
	Counter *Counter
	Label   string
	N       int
}

// Note is something that the operator should know. Of one kind, at most one a minute is logged.
type Note struct {
	Kind, Text string
	Error      bool // and not just a warning
	Once       bool // for the life of the process
}
