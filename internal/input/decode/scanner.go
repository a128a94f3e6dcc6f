package decode

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// A scanner walks JSON text without copying it. After a syntax error it stands at the
// end, so that loops finish by themselves. An object is read with
//
//	for more := s.enter('{'); more; more = s.next('}') {
//		key, value := s.key(), s.value()
//	}
//
// Beyond RFC 8259 it takes NaN and Infinity, which Python writes, and it leaves
// invalid UTF-8 as it is.
type scanner struct {
	data      []byte
	pos       int
	depth     int
	want      string // what the first syntax error expected
	errPos    int
	unescaped []byte // holds the strings that had escapes
}

// tooDeep is the scanner's want for a message past MaxNesting.
const tooDeep = "less nesting"

type tokenKind uint8

const (
	absent tokenKind = iota
	null
	boolean
	number
	str
	array
	object
)

// A token is one JSON value. Its text is a string's content, nothing for null, and
// the source otherwise.
type token struct {
	kind tokenKind
	text []byte
}

func (s *scanner) reset(data []byte) {
	s.data, s.pos, s.depth, s.want, s.unescaped = data, 0, 0, "", s.unescaped[:0]
}

func (s *scanner) failed() bool { return s.want != "" }

func (s *scanner) fail(want string) {
	if !s.failed() {
		s.want, s.errPos = want, s.pos
	}
	s.pos = len(s.data)
}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

// enter steps into an object or an array and reports whether it has a first element.
func (s *scanner) enter(bracket byte) bool {
	if s.peek() != bracket {
		s.fail(string(bracket))
		return false
	}
	if s.depth == MaxNesting {
		s.fail(tooDeep)
		return false
	}
	s.pos++
	if s.peek() == bracket+2 { // its closing twin, for both { and [
		s.pos++
		return false
	}
	s.depth++
	return true
}

// next steps over a comma and reports true, or steps out over the closing bracket.
func (s *scanner) next(bracket byte) bool {
	c := s.peek()
	if c != ',' && c != bracket {
		s.fail(", or " + string(bracket))
		return false
	}
	s.pos++
	if c == bracket {
		s.depth--
	}
	return c == ','
}

// key reads the name of a member and its colon.
func (s *scanner) key() []byte {
	if s.peek() != '"' {
		s.fail("a name in quotes")
		return nil
	}
	key := s.string()
	if s.peek() != ':' {
		s.fail(":")
		return nil
	}
	s.pos++
	return key
}

// value reads any value.
func (s *scanner) value() token {
	c := s.peek()
	start := s.pos
	switch {
	case c == '"':
		return token{str, s.string()}
	case c == '{':
		for more := s.enter('{'); more; more = s.next('}') {
			s.key()
			s.value()
		}
		return token{object, s.data[start:s.pos]}
	case c == '[':
		for more := s.enter('['); more; more = s.next(']') {
			s.value()
		}
		return token{array, s.data[start:s.pos]}
	case s.number():
		return token{number, s.data[start:s.pos]}
	case s.word("null"):
		return token{kind: null}
	case s.word("true") || s.word("false"):
		return token{boolean, s.data[start:s.pos]}
	case s.word("NaN") || s.word("Infinity") || s.word("-Infinity"):
		return token{number, s.data[start:s.pos]}
	}
	s.fail("a value")
	return token{}
}

// valueAt reads again a value that has been passed.
func (s *scanner) valueAt(pos int) token {
	again := scanner{data: s.data, pos: pos}
	return again.value()
}

// elements reads an array and returns its elements, or the first most of them.
func (s *scanner) elements(most int) (elements []token) {
	for more := s.enter('['); more; more = s.next(']') {
		if element := s.value(); len(elements) < most {
			elements = append(elements, element)
		}
	}
	return elements
}

// initial returns the first letter of the name that stands here, if one does.
func (s *scanner) initial() byte {
	if s.pos+1 < len(s.data) {
		return s.data[s.pos+1]
	}
	return 0
}

// word steps over the given text, if it stands here.
func (s *scanner) word(word string) bool {
	rest := s.data[s.pos:]
	found := len(rest) >= len(word) && string(rest[:len(word)]) == word
	if found {
		s.pos += len(word)
	}
	return found
}

// number steps over a number, if one stands here.
func (s *scanner) number() bool {
	data, i := s.data, s.pos
	if i < len(data) && data[i] == '-' {
		i++
	}
	end := skipDigits(data, i)
	if end == i || data[i] == '0' && end > i+1 {
		return false
	}
	if end < len(data) && data[end] == '.' {
		i = end + 1
		if end = skipDigits(data, i); end == i {
			return false
		}
	}
	if end < len(data) && data[end]|0x20 == 'e' {
		if i = end + 1; i < len(data) && (data[i] == '+' || data[i] == '-') {
			i++
		}
		if end = skipDigits(data, i); end == i {
			return false
		}
	}
	s.pos = end
	return true
}

func skipDigits(data []byte, i int) int {
	for i < len(data) && data[i]-'0' <= 9 {
		i++
	}
	return i
}

// The lowest and the highest bit of each of eight bytes.
const ones, tops = 0x0101010101010101, 0x8080808080808080

// string reads the string whose opening quote stands here.
func (s *scanner) string() []byte {
	data, start := s.data, s.pos+1
	i := start
	// Look for a quote, a backslash or a control character, eight bytes at a time. A
	// subtraction sets the top bit of each byte that it takes below zero.
	for ; i+8 <= len(data); i += 8 {
		w := binary.LittleEndian.Uint64(data[i:])
		if found := ((w ^ '"'*ones - ones) | (w ^ '\\'*ones - ones) | (w - ' '*ones)) &^ w & tops; found != 0 {
			i += bits.TrailingZeros64(found) / 8
			break
		}
	}
	for ; i < len(data) && data[i] != '\\' && data[i] >= ' '; i++ {
		if data[i] == '"' {
			s.pos = i + 1
			return data[start:i]
		}
	}
	s.pos = i
	return s.escapedString(data[start:i])
}

// escapedString reads the rest of a string that began with head.
func (s *scanner) escapedString(head []byte) []byte {
	start := len(s.unescaped)
	out := append(s.unescaped, head...)
	for s.pos < len(s.data) && s.data[s.pos] >= ' ' {
		switch c := s.data[s.pos]; c {
		case '"':
			s.pos++
			s.unescaped = out
			return out[start:]
		case '\\':
			out = utf8.AppendRune(out, s.escape())
		default:
			out = append(out, c)
			s.pos++
		}
	}
	s.fail("a closing quote")
	return nil
}

// escape reads the escape whose backslash stands here.
func (s *scanner) escape() rune {
	if s.pos+1 < len(s.data) {
		if i := bytes.IndexByte([]byte(`"\/bfnrt`), s.data[s.pos+1]); i >= 0 {
			s.pos += 2
			return rune("\"\\/\b\f\n\r\t"[i])
		}
	}
	r, ok := codeUnit(s.data[s.pos:])
	if !ok {
		s.fail("a valid escape")
		return utf8.RuneError
	}
	s.pos += len(`\u0000`)
	if low, ok := codeUnit(s.data[s.pos:]); ok {
		if pair := utf16.DecodeRune(r, low); pair != utf8.RuneError {
			s.pos += len(`\u0000`)
			return pair
		}
	}
	return r
}

func codeUnit(text []byte) (rune, bool) {
	if len(text) < len(`\u0000`) || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	n, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(n), err == nil
}
