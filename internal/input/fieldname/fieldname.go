// Package fieldname tells from the name of a JSON member or of a column what it is likely to hold.
package fieldname

import (
	"slices"
	"strings"
	"unicode"
)

// A Role is what a name says of its field.
type Role uint8

const (
	// Unknown says nothing.
	Unknown Role = iota
	// Thing is something that can be measured, such as a queue. Text names it; a number measures it.
	Thing
	// ThingID names a thing, also with a number: device_id, or partition.
	ThingID
	// OtherID identifies something that may be a thing or an event: oven_id.
	OtherID
	// Remark is free text or a passing state if it is text, and a measurement if it is a number.
	Remark
	// Serial is neither a label nor a measurement: request_id, offset, version.
	Serial
	// Time is a moment if it looks like one: created_at, but not the duration in response_time.
	Time
)

func set(words string) map[string]bool {
	all := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		all[word] = true
	}
	return all
}

var (
	numbered = set(`host device node server machine station partition shard port rack instance`)
	things   = set(`account app application area asset bay broker building bucket cell channel circuit city client cluster component
		container core country cpu customer database datacenter db dc disk endpoint entity env environment equipment facility floor
		gateway gpu group iface interface item job line location meter method module mount mountpoint namespace network org plant pod pool
		probe process project queue region resource role room route sensor service shop site source store symbol system table tag team
		tenant topic turbine type vehicle vm volume worker zone`)
	events = set(`batch call cart correlation ephemeral event invoice log measurement message msg order packet parent payment reading record
		ref reference report req request row run sample session span ticket trace transaction tx txn user visitor`)
	remarks = set(`action addr address agent alarm alert author body cause color colour comment comments condition content data day desc
		description detail details email error exception flag health help hour info ip level mode month note notes outcome password path payload phase
		quality query reason remark remarks result secret severity stack state status subject summary text title trend unit units uri url
		username warning weather week weekday year`)
	serials = set(`build checksum firmware guid hash id key nonce offset pid ppid revision schema seq seqno sequence
		signature specversion token uid uuid version zip`)
	timeWords = set(`at date datetime epoch time timestamp ts`)
	unitWords = set(`ms millis ns nano nanos us micros s sec secs utc unix`)
)

// Of returns the role of the field at a path, whose parts are joined by dots.
func Of(path string) Role {
	all := Words(path)
	if len(all) == 0 {
		return Unknown
	}
	last, before := all[len(all)-1], ""
	if len(all) > 1 {
		before = all[len(all)-2]
	}
	for _, ending := range []string{"id", "name"} { // hostname, itemid
		if stem, ok := strings.CutSuffix(last, ending); ok && (numbered[stem] || things[stem] || events[stem]) {
			last, before = ending, stem
		}
	}
	identifies := slices.Contains([]string{"id", "uuid", "name", "no", "nr", "number", "serial", "code"}, last)
	switch {
	case identifies && (numbered[before] || things[before]), last == "serial", last == "mac", last == "deveui", last == "eui", before == "serial":
		return ThingID
	case identifies && (events[before] || remarks[before] || serials[before]):
		return Serial
	case last == "id" && before != "":
		return OtherID
	case serials[last] && (len(all) == 1 || last != "offset"): // clock_offset is a measurement
		return Serial
	case timeWords[last], timeWords[before] && unitWords[last]:
		return Time
	case numbered[last] && len(Words(path[strings.LastIndexByte(path, '.')+1:])) == 1:
		return ThingID
	case numbered[last], things[last], before == "mount":
		return Thing
	case remarks[last], events[last]:
		return Remark
	}
	return Unknown
}

// Words cuts a name such as deviceId, DEVICE_ID or device.id into its words, in lower case.
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		if previous = r; !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			r = ' '
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.Fields(spaced.String())
}

// ShortWord reports whether text could be one of a few names, such as north or oven-7.
// Free text has spaces, and ids have many digits.
func ShortWord(text []byte) bool {
	const longest, mostDigits = 24, 2
	if len(text) == 0 || len(text) > longest {
		return false
	}
	digits, capitals, previous := 0, 0, ' '
	for _, r := range string(text) {
		switch {
		case unicode.IsDigit(r):
			digits++
		case unicode.IsUpper(r) && (unicode.IsLower(previous) || unicode.IsDigit(previous)):
			capitals++ // as in a random token
		case !unicode.IsLetter(r) && r != '-' && r != '_' && r != '.':
			return false
		}
		previous = r
	}
	return digits <= mostDigits && capitals <= 1
}
