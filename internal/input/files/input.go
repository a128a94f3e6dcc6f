package files

import (
	"fmt"
	"io"
	"os"
	"sync/atomic"
)

// input is the bytes of a file or of stdin, counted as they are read.
type input struct {
	reader io.Reader
	opened *os.File // nil for stdin
	size   int64
	live   bool // reading may have to wait for a writer
	done   atomic.Int64
}

func openInput(path string, stdin io.Reader) (*input, error) {
	in := &input{reader: stdin, live: true}
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		in.reader, in.opened = f, f
	}
	if f, ok := in.reader.(*os.File); ok {
		info, err := f.Stat()
		if err == nil && info.IsDir() {
			_ = in.close() // nothing was read
			return nil, fmt.Errorf("%s is a folder: name the files in it", path)
		}
		if err == nil && info.Mode().IsRegular() {
			in.size, in.live = info.Size(), false
		}
	}
	return in, nil
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.reader.Read(p)
	in.done.Add(int64(n))
	return n, err
}

func (in *input) close() error {
	if in.opened == nil {
		return nil
	}
	return in.opened.Close()
}
