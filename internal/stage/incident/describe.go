package incident

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"lintel/internal/message"
	"lintel/internal/metric"
	"lintel/internal/series"
)

// With these bounds, in bytes of JSON, a message stays under 48 KiB whatever the identities are.
const (
	commonBytes = 20 << 10
	seriesBytes = 20 << 10
	wordBytes   = 80 // of text, for a name or a value in a title
)

var resolutions = [...]string{series.Recovered: message.Recovered, series.NewNormal: message.NewNormal, series.Silent: message.Silent}

// describe returns the incident's message at the present moment.
func (j *judge) describe(in *incident, status string) message.Incident {
	at := func(t int64) time.Time { return time.Unix(0, t).UTC() }
	out := message.Incident{ID: in.id, Revision: int(in.told.revision), Status: status, Severity: in.severity, Time: at(j.now)}
	starts, ends := make([]int64, 0, len(in.members)), [len(resolutions)]int{}
	for _, m := range in.members {
		starts = append(starts, m.started)
		out.Episodes += int(m.episodes)
		if m.open() && m.calm {
			ends[series.Recovered]++
		} else {
			ends[m.end]++
		}
	}
	slices.Sort(starts)
	started := starts[len(starts)/10] // of many series, a few had strayed by chance before it began
	if out.Started = at(started); status == message.StatusResolved {
		end := series.Recovered
		for _, other := range []series.End{series.NewNormal, series.Silent} {
			if ends[other] >= max(ends[end], 1) {
				end = other
			}
		}
		out.Ended, out.Resolution = at(max(in.ended, started)), resolutions[end]
	}

	weight := in.weight() / j.pageWeight()
	switch in.severity {
	case message.Info:
		weight = min(weight, 0.99)
	case message.Warning:
		weight = max(weight, 1)
	default:
		weight = max(weight, criticalFactor)
	}
	out.Score = math.Floor(1000*weight/(1+weight)) / 1000

	members := ranked(in.members)
	common := j.commonLabels(members)
	out.SeriesCount, out.Series, out.Common, out.Title = len(members), leading(members), map[string]string{}, j.title(members, common)
	room := commonBytes
	for _, l := range common {
		if size := jsonSize(l.Name) + jsonSize(l.Value) + 2; size <= room {
			out.Common[l.Name], room = l.Value, room-size
		}
	}
	return out
}

// ranked returns one member for each series, the weightiest first.
func ranked(members []*member) []*member {
	members = slices.Clone(members)
	slices.SortFunc(members, func(a, b *member) int {
		return cmp.Or(cmp.Compare(max(b.ruled, message.Info), max(a.ruled, message.Info)), cmp.Compare(b.weight, a.weight), cmp.Compare(a.serial, b.serial))
	})
	seen := make(map[tag]bool, len(members))
	return slices.DeleteFunc(members, func(m *member) bool {
		again := seen[m.tags[ownTag]]
		seen[m.tags[ownTag]] = true
		return again
	})
}

// leading lists the weightiest series. The best of each metric is among them, as far as half the list goes.
func leading(members []*member) (list []message.IncidentSeries) {
	var firsts, others []*member
	listed := map[tag]bool{}
	for _, m := range members {
		if name := m.tags[nameTag]; !listed[name] && len(firsts) < message.MostIncidentSeries/2 && m.weight >= members[0].weight/4 {
			listed[name], firsts = true, append(firsts, m)
		} else if len(others) < message.MostIncidentSeries {
			others = append(others, m)
		}
	}
	room := seriesBytes
	for _, m := range slices.Concat(firsts, others)[:min(len(members), message.MostIncidentSeries)] {
		s := m.shown()
		if len(list) == 0 && jsonSize(s.Series) > room {
			s.Series = shorten(s.Series, room/8) // it is mostly escapes, of six bytes each
		}
		if room -= jsonSize(s.Series); room < 0 {
			break
		}
		list = append(list, s)
	}
	return list
}

// commonLabel is a label, and the share of the fleet that has it.
type commonLabel struct {
	metric.Label
	share float64
}

// commonLabels returns those of Options.SplitBy first, and then the rarest.
func (j *judge) commonLabels(members []*member) (common []commonLabel) {
	wanted, fleet := commonTags(members), members[0].tags[fleetTag]
	for i, m := range members {
		if i > 0 && len(shared(wanted, m.tags)) == 0 {
			continue
		}
		_, labels := metric.Parse(m.series)
		for _, l := range labels {
			t := fleet.with(l.Name, l.Value)
			if k := slices.Index(wanted, t); k >= 0 || i == 0 && slices.Contains(j.splitBy, l.Name) {
				common = append(common, commonLabel{l, j.share(t, fleet)})
				wanted = slices.DeleteFunc(wanted, func(other tag) bool { return other == t })
			}
		}
		if len(wanted) == 0 {
			break
		}
	}
	slices.SortStableFunc(common, func(a, b commonLabel) int {
		return cmp.Or(cmp.Compare(count(slices.Contains(j.splitBy, b.Name)), count(slices.Contains(j.splitBy, a.Name))), cmp.Compare(a.share, b.share))
	})
	return common
}

// title says what happens and where, as in "latency_ms up and requests down on 200 series with zone=b".
func (j *judge) title(members []*member, common []commonLabel) string {
	title := symptoms(members)
	if len(members) > 1 {
		title += " on " + thousands(len(members)) + " series"
	}
	if len(common) == 0 {
		return title
	}
	where := slices.MinFunc(common, func(a, b commonLabel) int { return cmp.Compare(a.share, b.share) })
	return title + " with " + shorten(where.Name, wordBytes) + "=" + shorten(where.Value, wordBytes)
}

// symptoms names the metrics that weigh most, and which way they have gone.
func symptoms(members []*member) string {
	type symptom struct {
		first  int // of the members
		weight float64
		ways   map[string]int
	}
	byName := map[tag]*symptom{}
	for i, m := range members {
		s := byName[m.tags[nameTag]]
		if s == nil {
			s = &symptom{first: i, ways: map[string]int{}}
			byName[m.tags[nameTag]] = s
		}
		s.weight += m.weight + float64(max(m.ruled, message.Info)-message.Info)
		s.ways[m.shown().Direction]++
	}
	all := slices.SortedFunc(maps.Values(byName), func(a, b *symptom) int { return cmp.Or(cmp.Compare(b.weight, a.weight), cmp.Compare(a.first, b.first)) })
	most := all[0].weight
	all = slices.DeleteFunc(all, func(s *symptom) bool { return s.weight < most/20 }) // there by chance
	named := all
	if len(all) > 3 {
		named = all[:2]
	}
	var words []string
	for _, s := range named {
		m := members[s.first]
		way := m.shown().Direction
		for _, other := range []string{"up", "down", "absent"} {
			if s.ways[other] > s.ways[way] {
				way = other
			}
		}
		name, _ := metric.Parse(m.series)
		words = append(words, shorten(name, wordBytes)+" "+way)
	}
	if more := len(all) - len(named); more > 0 {
		words = append(words, fmt.Sprintf("%s more metrics", thousands(more)))
	}
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

// shorten cuts text to about so many bytes.
func shorten(text string, bytes int) string {
	if len(text) <= bytes {
		return text
	}
	for bytes > 0 && !utf8.RuneStart(text[bytes]) {
		bytes--
	}
	return text[:bytes] + "…"
}

func jsonSize(text string) int {
	quoted, _ := json.Marshal(text) // any string can be
	return len(quoted)
}
