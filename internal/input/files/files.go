// Package files reads files of past samples, as people save them.
package files

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding"

	"lintel/internal/metric"
)

// batchSize is the number of samples and problems at which a batch is full.
const batchSize = 4096

// batchBytes is the size of identities at which a batch is full too.
const batchBytes = 1 << 20

// A Batch is a run of a file's samples. Their Series bytes must not be changed, and last
// until the batch is read into again.
type Batch struct {
	Samples  []metric.Sample
	Lines    []int     // the line of each sample, from 1
	Problems []Problem // what could not be read, and was skipped
	Notes    []string  // what was ignored or assumed, to be shown to the user

	identities []byte
}

// A Problem is a fault in one line.
type Problem struct {
	Line int
	Err  error
}

func (b *Batch) reset() {
	b.Samples, b.Lines, b.Problems, b.Notes = b.Samples[:0], b.Lines[:0], b.Problems[:0], nil
	b.identities = b.identities[:0]
}

func (b *Batch) size() int { return len(b.Samples) + len(b.Problems) }

func (b *Batch) add(line int, s metric.Sample) {
	b.Samples, b.Lines = append(b.Samples, s), append(b.Lines, line)
}

// own returns a copy of an identity that lives as long as the batch's samples.
func (b *Batch) own(series []byte) []byte {
	if len(b.identities) > 1<<20 && cap(b.identities)-len(b.identities) < len(series) {
		b.identities = make([]byte, 0, cap(b.identities)) // earlier samples keep the full one alive, so it is not copied
	}
	start := len(b.identities)
	b.identities = append(b.identities, series...)
	return b.identities[start:len(b.identities):len(b.identities)]
}

func (b *Batch) problem(line int, err error) {
	b.Problems = append(b.Problems, Problem{line, err})
}

// A source adds the samples and problems of a file's next record to a batch.
type source interface {
	next(b *Batch) error
}

// file is what all the steps of reading one file share.
type file struct {
	Options
	name    string // of the series, where the file names none
	lines   *lines
	notes   []string
	noted   map[string]bool
	skipped []Problem // lines before the head

	codePage      *encoding.Decoder
	notedEncoding bool
	delimiter     byte // 0 unless the file is a table
	numbers       numbers
	times         times
}

func (f *file) note(format string, args ...any) {
	const most = 100
	if text := fmt.Sprintf(format, args...); !f.noted[text] && len(f.noted) < most {
		f.notes, f.noted[text] = append(f.notes, text), true
	}
}

// A Reader streams the samples of one file.
type Reader struct {
	file
	title    string // the file, in errors
	input    *input
	source   source
	backlog  *backlog // nil unless the newest rows come first
	ahead    []Batch  // read early, to judge a stray
	usable   bool     // a sample has been passed on
	lastTime int64    // of that sample
	first    *Problem
	err      error // held back until the batch before it has been returned
}

// Open opens a file, or stdin for the path "-", and works out its form.
// Its errors, and those of Read, name the file.
func Open(path string, stdin io.Reader, o Options) (*Reader, error) {
	in, err := openInput(path, stdin)
	if err != nil {
		return nil, err
	}
	r := &Reader{file: file{Options: o, name: seriesName(path), noted: map[string]bool{}}, title: path, input: in}
	if path == "-" {
		r.title = r.name
	}
	if err := r.start(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", r.title, err), r.Close())
	}
	return r, nil
}

func (r *Reader) start() (err error) {
	if r.codePage, err = codePage(r.Encoding); err != nil {
		return err
	}
	r.numbers.decimal = map[string]byte{"point": '.', "comma": ','}[r.Decimal]
	r.times.numbers = &r.numbers
	if r.Location != time.UTC {
		r.times.zone = r.Location
	}
	if given(r.DateOrder) {
		r.times.order = r.DateOrder
	}
	if given(r.TimeUnit) {
		r.times.unit = r.TimeUnit
	}
	text, err := unwrap(r.input)
	if err != nil {
		return err
	}
	r.lines = newLines(text, r.input.live)
	if r.source, err = r.newSource(); err != nil && len(r.skipped) > 0 {
		return fmt.Errorf("%w; line %d: %w", err, r.skipped[0].Line, r.skipped[0].Err)
	} else if err != nil {
		return err
	}
	if r.newestFirst() {
		r.backlog = &backlog{index: map[heldKey]uint32{}}
	}
	return nil
}

// stdinName names the series of standard input.
const stdinName = "stdin"

func seriesName(path string) string {
	if path == "-" {
		return stdinName
	}
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") && len(name) > len(".gz") {
		name = name[:len(name)-len(".gz")]
	}
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != "" {
		return stem
	}
	return name
}

// Read refills b with some thousands of samples, or fewer if a pipe has no more yet.
// At the end it returns io.EOF, or an error if the file had no usable row. With any
// error b is empty.
func (r *Reader) Read(b *Batch) error {
	b.reset()
	if len(r.ahead) > 0 {
		*b = r.ahead[0]
		r.ahead = slices.Delete(r.ahead, 0, 1)
	} else if r.err == nil {
		r.load(b, true)
	}
	b.Problems, r.skipped = slices.Insert(b.Problems, 0, r.skipped...), nil
	r.skipStrays(b)
	if r.first == nil && len(b.Problems) > 0 {
		r.first = new(b.Problems[0])
	}
	b.Notes, r.notes = r.notes, nil
	switch {
	case b.size() > 0 || len(b.Notes) > 0:
		return nil
	case !errors.Is(r.err, io.EOF):
		return fmt.Errorf("%s: %w", r.title, r.err)
	case r.usable:
		return io.EOF
	case r.first != nil:
		return fmt.Errorf("%s: %w; line %d: %w", r.title, errNoRows, r.first.Line, r.first.Err)
	}
	return fmt.Errorf("%s: %w", r.title, errNoRows)
}

var errNoRows = errors.New("no usable row")

// load fills an empty batch, oldest rows first.
func (r *Reader) load(b *Batch, wait bool) {
	if r.backlog != nil {
		r.err = r.fillReversed(b)
	} else {
		r.err = r.fill(b, wait)
	}
}

// fill reads records in the file's order until b is full, or holds all that a pipe has.
// Unless it is to wait, that may be nothing.
func (r *Reader) fill(b *Batch, wait bool) error {
	for b.size() < batchSize && len(b.identities) < batchBytes && (wait && b.size() == 0 || r.lines.ready(briefPause)) {
		switch err := r.record(b); {
		case err == nil:
		case errors.Is(err, errLongLine):
			b.problem(r.lines.number, err)
		default:
			return err
		}
	}
	return nil
}

// Progress returns the bytes read so far and the file's size, which is 0 for a pipe.
// It may be called while another goroutine reads.
func (r *Reader) Progress() (done, total int64) { return r.input.done.Load(), r.input.size }

// Close closes the file. It leaves stdin open.
func (r *Reader) Close() error {
	if r.lines != nil {
		r.lines.close()
	}
	return r.input.close()
}
