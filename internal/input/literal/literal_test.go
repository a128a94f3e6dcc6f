package literal

import (
	"errors"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"testing"
	"time"
)

func TestTime(t *testing.T) {
	const noon = 1772366400_000000000
	for text, want := range map[string]int64{
		"0": 0, "249.0": 249e9, "1916.2853": 1916_285300000, "-1.5": -15e8, ".5": 5e8, "0.0000000019": 1,
		"1772366400": noon, "1772366400000": noon, "1772366400000000": noon, "1772366400000000001": noon + 1,
		"1772366400.123456789": noon + 123456789, "1772366400000.25": noon + 250000, "1.7723664E+9": noon,
		"100000000000": 1e17, "2026-03-01T12:00:00Z": noon, "2026-03-01 12:00": noon, "2026-03-01": noon - 12*3600e9,
		"2026-03-01T13:30:00.25+01:30": noon + 25e7, "2026-03-01t07:00:00-0500": noon,
		"1677-09-21T00:12:43.145224192Z": math.MinInt64, "2262-04-11T23:47:16.854775807Z": math.MaxInt64,
	} {
		if got, err := Time([]byte(text), nil); got != want || err != nil {
			t.Errorf("Time(%s) = %d, %v, want %d", text, got, err, want)
		}
	}
	for want, texts := range map[error][]string{
		ErrNotTime:   {"", "-", ".", "1e", "1.2.3", "NaN", "2026-02-29", "2026-13-01", "2026-03-01T24:00:00Z", "2026-03-01T12:00:00+1", "20x6-03-01"},
		ErrTimeRange: {"99999999999", "9223372036854775808", "1e30", "0001-01-01T00:00:00Z", "2262-04-11T23:47:16.854775808Z"},
	} {
		for _, text := range texts {
			if got, err := Time([]byte(text), nil); !errors.Is(err, want) {
				t.Errorf("Time(%s) = %d, %v, want %v", text, got, err, want)
			}
		}
	}
}

var decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$`)

func FuzzNumbers(f *testing.F) {
	for _, seed := range []string{"41.5", "-0", "9007199254740993", "0.1e-7", "1e999", "0x10", "00012.50", "1772366400000.1234567"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := Float([]byte(text))
		ns, err := Unix([]byte(text))
		if !decimal.MatchString(text) {
			return
		}
		if want, _ := strconv.ParseFloat(text, 64); !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("Float = %v, %v, want %v", got, ok, want)
		}
		exact, _ := new(big.Rat).SetString(text)
		unit := int64(1e9)
		for _, bound := range []int64{1e11, 1e14, 1e17} {
			if new(big.Rat).Abs(exact).Cmp(big.NewRat(bound, 1)) >= 0 {
				unit /= 1000
			}
		}
		exact.Mul(exact, big.NewRat(unit, 1))
		want := new(big.Int).Quo(exact.Num(), exact.Denom())
		if fits := want.BitLen() < 64; fits != (err == nil) || fits && ns != want.Int64() {
			t.Fatalf("Unix = %d, %v, want %v", ns, err, want)
		}
	})
}

func FuzzDate(f *testing.F) {
	f.Add("2024-02-29T23:59:59.999999999999-08:00")
	f.Add("1900-03-01T00:00:00Z")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Date([]byte(text), nil)
		want, wantErr := time.Parse(time.RFC3339, text)
		if err == nil && wantErr == nil && !want.Equal(time.Unix(0, got)) {
			t.Fatalf("Date = %v, want %v", time.Unix(0, got), want)
		}
		if back, again := Date(time.Unix(0, got).UTC().AppendFormat(nil, time.RFC3339Nano), nil); back != got || again != nil {
			t.Fatalf("%d comes back as %d, %v", got, back, again)
		}
	})
}
