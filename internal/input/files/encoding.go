package files

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// foreignFiles are what people bring that is no text, by their first bytes.
var foreignFiles = []struct{ magic, advice string }{
	{"PK\x03\x04", "this is a zip archive or an Excel workbook: unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "this is an Excel workbook: save the sheet as CSV"},
	{"PAR1\x15", "this is a Parquet file: export it as CSV"},
	{"\x28\xb5\x2f\xfd", "this is compressed with zstd: unpack it into a pipe, and read -"},
	{"\xfd7zXZ", "this is compressed with xz: unpack it into a pipe, and read -"},
	{"BZh91", "this is compressed with bzip2: unpack it into a pipe, and read -"},
}

// unwrap undoes gzip, UTF-16 and UTF-32, and drops a byte-order mark.
func unwrap(r io.Reader) (io.Reader, error) {
	const longestMagic = 5
	buffered := bufio.NewReader(r)
	start, _ := buffered.Peek(longestMagic) // an error comes again with the next read
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) {
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("the gzip header is damaged: %w", err)
		}
		buffered = bufio.NewReader(gzipErrors{unpacked})
		start, _ = buffered.Peek(longestMagic)
	}
	for _, foreign := range foreignFiles {
		if bytes.HasPrefix(start, []byte(foreign.magic)) {
			return nil, errors.New(foreign.advice)
		}
	}
	if e := unicodeForm(string(start)); e != nil {
		return e.NewDecoder().Reader(buffered), nil
	}
	if bytes.HasPrefix(start, []byte(byteOrderMark)) {
		_, _ = buffered.Discard(len(byteOrderMark)) // these bytes are in the buffer
	}
	return buffered, nil
}

const byteOrderMark = "\ufeff"

// unicodeForm knows UTF-16 and UTF-32 by their mark, or by the zero bytes of ASCII text.
func unicodeForm(start string) encoding.Encoding {
	switch {
	case len(start) < 4:
		return nil
	case start[:4] == "\xff\xfe\x00\x00" || start[:4] == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[:2] == "\x00\x00": // Schema Registry's framing
		return nil
	case start[:2] == "\xff\xfe" || start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start[:2] == "\xfe\xff" || start[0] == 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// gzipErrors says where an error such as "unexpected EOF" comes from.
type gzipErrors struct{ io.Reader }

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip data is damaged or cut short: %w", err)
	}
	return n, err
}

// codePage returns nil for the empty name.
func codePage(name string) (*encoding.Decoder, error) {
	if name == "" {
		return nil, nil
	}
	e, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("--encoding %q is not a code page such as windows-1251, macintosh or shift_jis", name)
	}
	return e.NewDecoder(), nil
}

// nextLine is lines.next in UTF-8.
func (f *file) nextLine() ([]byte, error) {
	line, err := f.lines.next()
	if err != nil {
		return nil, err
	}
	return f.toUTF8(line), nil
}

// toUTF8 takes text that is not UTF-8 to be in the code page. Without one it converts
// only the bytes that are not UTF-8, which also mends a file edited in both.
func (f *file) toUTF8(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	if f.codePage != nil {
		if converted, err := f.codePage.Bytes(text); err == nil {
			return converted
		}
	}
	if !f.notedEncoding {
		f.notedEncoding = true
		f.note("line %d is not UTF-8: reading it as windows-1252; --encoding names another code page", f.lines.number)
	}
	converted := make([]byte, 0, 2*len(text))
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if size == 1 {
			r = charmap.Windows1252.DecodeByte(text[0])
		}
		converted, text = utf8.AppendRune(converted, r), text[size:]
	}
	return converted
}
