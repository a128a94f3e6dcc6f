package registry

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"lintel/internal/input/decode"
)

var errTooLarge = &decode.Error{Reason: decode.ReasonLimit, Detail: fmt.Sprintf("the record has over %d bytes as JSON", decode.MaxMessageBytes)}

// appendJSON writes what the libraries decode as package decode reads it, with NaN and Infinity,
// times in RFC 3339 and durations in seconds. Bytes are null. Members are in the order of their names.
func appendJSON(dst []byte, value any) (_ []byte, err error) {
	if len(dst) > decode.MaxMessageBytes {
		return nil, errTooLarge
	}
	switch v := value.(type) {
	case protoreflect.Message:
		return appendJSON(dst, plainMessage(v))
	case map[string]any:
		dst = append(dst, '{')
		for i, name := range slices.Sorted(maps.Keys(v)) {
			if dst, err = appendJSON(append(appendString(appendComma(dst, i), name), ':'), v[name]); err != nil {
				return nil, err
			}
		}
		return append(dst, '}'), nil
	case []any:
		dst = append(dst, '[')
		for i, element := range v {
			if dst, err = appendJSON(appendComma(dst, i), element); err != nil {
				return nil, err
			}
		}
		return append(dst, ']'), nil
	case string:
		return appendString(dst, v), nil
	case bool, int32, int64, uint32, uint64:
		return fmt.Append(dst, v), nil
	case float32:
		return appendFloat(dst, float64(v), 32), nil
	case float64:
		return appendFloat(dst, v, 64), nil
	case *big.Rat:
		nearest, _ := v.Float64()
		return appendFloat(dst, nearest, 64), nil
	case time.Duration:
		return appendFloat(dst, v.Seconds(), 64), nil
	case time.Time:
		return append(v.UTC().AppendFormat(append(dst, '"'), time.RFC3339Nano), '"'), nil
	case [16]byte: // a UUID
		return fmt.Appendf(dst, `"%x-%x-%x-%x-%x"`, v[:4], v[4:6], v[6:8], v[8:10], v[10:]), nil
	}
	return append(dst, "null"...), nil
}

func appendComma(dst []byte, index int) []byte {
	if index > 0 {
		return append(dst, ',')
	}
	return dst
}

func appendString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for _, c := range []byte(text) {
		if c < ' ' || c == '"' || c == '\\' {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		} else {
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

func appendFloat(dst []byte, value float64, bits int) []byte {
	switch {
	case math.IsInf(value, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(value, -1):
		return append(dst, "-Infinity"...)
	}
	return strconv.AppendFloat(dst, value, 'g', -1, bits)
}
