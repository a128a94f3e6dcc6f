// Package fieldname tells from the name of a JSON member or of a column what it is likely to hold.
package fieldname

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// A Role is what a name says of its field.
type Role uint8

const (
	// Unknown says nothing.
	Unknown Role = iota
	// Thing is something that can be measured, such as a queue. Text in such a field is a label, and a number is a value.
	Thing
	// ThingID is a label even if it is a number: device_id, or partition.
	ThingID
	// OtherID identifies something that may be a thing or an event: oven_id.
	OtherID
	// Remark is free text or a passing state if it is text, and a measurement if it is a number.
	Remark
	// Serial is neither a label nor a measurement: request_id, offset, version.
	Serial
	// Time is a timestamp if its value looks like one: created_at, but not the duration in response_time.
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
	// These may be few, or come and go by the thousand.
	passing = set(`account client customer job process`)
	// The far end of a connection has another port each time.
	callers = set(`client local peer remote source src`)
	// These are the whole identity of a device.
	hardware = set(`deveui eui iccid imei imsi mac serial vin`)
	things   = set(`account app application area asset bay broker building bucket cell channel circuit city client cluster component
		container core country cpu customer database datacenter db dc disk endpoint entity env environment equipment facility floor
		gateway gpu group iface interface item job line location meter method module mount mountpoint namespace network org plant pod pool
		probe process project queue region resource role room route sensor service shop site source store symbol system table tag team
		tenant topic turbine type vehicle vm volume worker zone`)
	events = set(`batch call cart correlation ephemeral event file invoice log logger measurement message msg order packet parent payment reading record
		ref reference report req request row run sample session span thread ticket trace transaction tx txn user visitor`)
	remarks = set(`action addr address agent alarm alert author body cause color colour comment comments condition content data day desc
		description detail details display email error exception first flag friendly full health help hour info ip last level mode month note notes outcome password path payload phase
		quality query reason remark remarks result secret severity stack state status subject summary text title trend unit units uri url
		username warning weather week weekday year`)
	serials = set(`build checksum firmware guid hash id key nonce ns offset pid ppid revision schema seq seqno sequence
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
	case identifies && last != "name" && passing[before]:
		return OtherID
	case identifies && (numbered[before] || things[before]), hardware[last], before == "serial":
		return ThingID
	case identifies && (events[before] || remarks[before] || serials[before]), last == "port" && callers[before]:
		return Serial
	case last == "id" && before != "":
		return OtherID
	case last == "name" && before != "":
		return Thing
	case serials[last] && (len(all) == 1 || last != "offset" && last != "ns"): // clock_offset is a measurement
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

// word matches letters that are spelled as words are, unlike those of a random token:
// north, EUR, Oven or livingRoom.
const word = `(\p{Lu}+|\p{Lu}?[\p{Ll}\p{Lo}\p{M}]+(\p{Lu}\p{Ll}{2,})*)`

var (
	words    = regexp.MustCompile(`^[-_.\d]*` + word + `([-_.\d]+` + word + `)*[-_.\d]*$`)
	hexToken = regexp.MustCompile(`^[[:xdigit:]]{6,}$`)
)

// ShortWord reports whether text could be one of a few names, such as north or oven-107.
// Free text has spaces, ids have many digits, and a word such as "unavailable" stands for a number.
func ShortWord(text []byte) bool { return isShort(text, 3) && !standIns[strings.ToLower(string(text))] }

var standIns = set(`disconnected err error failed fault invalid missing na nil none null offline timeout unavailable undefined unknown`)

// ShortID reports whether the id of something could be one of a few, such as 7 or P-1001.
func ShortID(text []byte) bool {
	return len(text) > 0 && len(text) <= 3 && len(bytes.Trim(text, digits)) == 0 || isShort(text, 4)
}

// NamesThing reports whether an id says that it is a thing's, as sensor-17 does.
func NamesThing(text []byte) bool {
	if len(text) > longest {
		return false
	}
	stem := strings.ToLower(string(bytes.TrimRight(text, digits+"-_")))
	return numbered[stem] || things[stem] && !passing[stem] && stem != "item"
}

const (
	digits  = "0123456789"
	longest = 24 // of a short word, in bytes
)

// isShort allows a word two digits, or more if they are all at its end.
func isShort(text []byte, mostAtEnd int) bool {
	if len(text) > longest {
		return false
	}
	count, lowerCase := 0, len(text) > 0
	for _, c := range text {
		if c-'0' <= 9 {
			count++
		}
		lowerCase = lowerCase && c-'a' <= 'z'-'a'
	}
	atEnd := len(text) - len(bytes.TrimRight(text, digits))
	return lowerCase || (count <= 2 || count == atEnd && count <= mostAtEnd) && words.Match(text) && (count == atEnd || !hexToken.Match(text))
}
