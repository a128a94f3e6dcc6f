package files

import (
	"bytes"
	"io"
	"sync"
	"time"
)

// A pump reads a pipe in a goroutine, so that one can ask whether more has arrived.
type pump struct {
	chunks  chan []byte
	err     error // set before chunks is closed
	pending []byte
	stop    func()
}

func startPump(r io.Reader) *pump {
	stopped := make(chan struct{})
	p := &pump{chunks: make(chan []byte, 4), stop: sync.OnceFunc(func() { close(stopped) })}
	go func() {
		defer close(p.chunks)
		buffer := make([]byte, chunkSize)
		for p.err == nil {
			var n int
			if n, p.err = r.Read(buffer); n == 0 {
				continue
			}
			select {
			case p.chunks <- bytes.Clone(buffer[:n]):
			case <-stopped:
				p.err = io.ErrClosedPipe
			}
		}
	}()
	return p
}

// ready reports whether Read has bytes or the end to return within the given time.
func (p *pump) ready(patience time.Duration) bool {
	if len(p.pending) > 0 || len(p.chunks) > 0 {
		return true
	}
	select {
	case p.pending = <-p.chunks:
		return true
	case <-time.After(patience):
		return false
	}
}

func (p *pump) Read(b []byte) (int, error) {
	if len(p.pending) == 0 {
		var open bool
		if p.pending, open = <-p.chunks; !open {
			return 0, p.err
		}
	}
	n := copy(b, p.pending)
	p.pending = p.pending[n:]
	return n, nil
}
