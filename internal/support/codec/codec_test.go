package codec

import (
	"bytes"
	"math"
	"reflect"
	"testing"
)

type fields struct {
	flag   bool
	time   int64
	single float32
	values []float64
}

func (f *fields) code(c *Codec) {
	c.Bool(&f.flag)
	c.Int64(&f.time)
	c.Float32(&f.single)
	Length(c, &f.values, 2)
	for i := range f.values {
		c.Within(-math.MaxFloat64, math.MaxFloat64, "number", &f.values[i])
	}
}

var sampleBytes = []byte{
	1,
	0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff,
	0, 0, 0x80, 0x3f,
	1, 0, 0, 0,
	0, 0, 0, 0, 0, 0, 0xf0, 0x3f,
}

func read(data []byte) (fields, error) {
	var f fields
	c := NewReader(data)
	f.code(c)
	return f, c.Close()
}

func TestBothDirections(t *testing.T) {
	want := fields{true, -2, 1, []float64{1}}
	w := NewWriter(nil)
	want.code(w)
	if !bytes.Equal(w.Bytes(), sampleBytes) {
		t.Errorf("wrote %x", w.Bytes())
	}
	if got, err := read(sampleBytes); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read %+v, %v", got, err)
	}
}

func TestDamageIsAnError(t *testing.T) {
	damaged := [][]byte{append(bytes.Clone(sampleBytes), 0)}
	for n := range sampleBytes {
		damaged = append(damaged, sampleBytes[:n])
	}
	for _, at := range []int{0, 12, 16, 24} { // the flag, two infinities and the count
		data := bytes.Clone(sampleBytes)
		data[at] = 0x7f
		damaged = append(damaged, data)
	}
	for _, data := range damaged {
		if _, err := read(data); err == nil {
			t.Errorf("%x was accepted", data)
		}
	}
}

func TestWithinWritesOnlyWhatItReads(t *testing.T) {
	for value, want := range map[float64]float64{1: 1, -5: 0, 5: 2, math.Inf(1): 2, math.NaN(): 2} {
		w := NewWriter(nil)
		w.Within(0, 2, "size", &value)
		var got float64
		r := NewReader(w.Bytes())
		if r.Within(0, 2, "size", &got); r.Close() != nil || got != want {
			t.Errorf("%v came back as %v: %v", value, got, r.Err())
		}
		r = NewReader(w.Bytes())
		if r.Within(3, 4, "size", &got); r.Close() == nil {
			t.Errorf("%v was accepted as from 3 to 4", got)
		}
	}
}
