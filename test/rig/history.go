package rig

import (
	"os"
	"path/filepath"
)

// HistoryFile writes a span's points to a file, for `processor backfill`.
func (p *Pipeline) HistoryFile(span Span) string {
	p.t.Helper()
	var text []byte
	for _, record := range p.Records(span) {
		text = append(append(text, record.Value...), '\n')
	}
	path := filepath.Join(p.t.TempDir(), "history.jsonl")
	Must(p.t, os.WriteFile(path, text, 0o600))
	return path
}

// Request runs `backfill` or `reset`, which must succeed, and returns all that it printed.
func (p *Pipeline) Request(args ...string) string {
	p.t.Helper()
	command := p.Command(args...)
	return command.Succeeds() + command.Log()
}
