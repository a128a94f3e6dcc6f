package message

import (
	"encoding/binary"
	"math/bits"
	"time"
)

// appendString writes valid UTF-8 as a JSON string.
func appendString[T string | []byte](dst []byte, text T) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case !needsEscape[c]:
			dst = append(dst, c)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, '\\', c)
		}
	}
	return append(dst, '"')
}

var needsEscape = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c == '"' || c == '\\'
	}
	return table
}()

// appendTime writes what time.RFC3339Nano gives in UTC, in quotes. Every prediction has one, so it avoids AppendFormat.
func appendTime(dst []byte, nanos int64) []byte {
	t := time.Unix(0, nanos).UTC()
	year, month, day := t.Date()
	second := uint64(t.Unix()+1e6*86400) % 86400
	// A digit that is zero leaves its place to the separator.
	dst = binary.LittleEndian.AppendUint64(append(dst, '"'), eightDigits(uint64(year*1e4+int(month)*10))|binary.LittleEndian.Uint64([]byte("0000-00-")))
	dst = append(dst, '0'+byte(day)/10, '0'+byte(day)%10, 'T')
	dst = binary.LittleEndian.AppendUint64(dst, eightDigits(second/3600*1e6+second/60%60*1e3+second%60)|binary.LittleEndian.Uint64([]byte("00:00:00")))
	if fraction := uint64(t.Nanosecond()); fraction != 0 {
		rest := eightDigits(fraction % 1e8)
		dst = binary.LittleEndian.AppendUint64(append(dst, '.', '0'+byte(fraction/1e8)), rest|zeros)
		dst = dst[:len(dst)-bits.LeadingZeros64(rest)/8]
	}
	return append(dst, 'Z', '"')
}
