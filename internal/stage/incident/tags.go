package incident

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"

	"lintel/internal/metric"
)

// tag is something that series can have in common, as a hash. The values of the labels in
// Options.SplitBy go into every tag, so series that must stay apart have none in common.
type tag uint64

// tags are those of one series: three that every series has, and then one for each label.
type tags []tag

const (
	ownTag   = iota // this series alone
	fleetTag        // every series
	nameTag         // those of one metric
	labelTags
)

// mostLabels bounds the work for one series. Further labels play no part in grouping.
const mostLabels = 64

func (t tags) labels() []tag { return t[labelTags:] }

func tagsOf(series string, splitBy []string) tags {
	name, labels := metric.Parse(series)
	var fleet tag
	for _, l := range labels {
		if slices.Contains(splitBy, l.Name) {
			fleet = fleet.with(l.Name, l.Value)
		}
	}
	labels = labels[:min(len(labels), mostLabels)]
	t := append(make(tags, 0, labelTags+len(labels)), tag(xxhash.Sum64String(series)), fleet, fleet.with("", name))
	for _, l := range labels {
		t = append(t, fleet.with(l.Name, l.Value))
	}
	return t
}

func (t tag) with(name, value string) tag {
	var room [128]byte
	text := binary.LittleEndian.AppendUint64(room[:0], uint64(t))
	text = binary.AppendUvarint(text, uint64(len(name)))
	return tag(xxhash.Sum64(append(append(text, name...), value...)))
}

// shared returns the tags of a that b has too.
func shared(a, b []tag) []tag {
	return slices.DeleteFunc(slices.Clone(a), func(t tag) bool { return !slices.Contains(b, t) })
}

func hasAll(have, wanted []tag) bool {
	return !slices.ContainsFunc(wanted, func(t tag) bool { return !slices.Contains(have, t) })
}
