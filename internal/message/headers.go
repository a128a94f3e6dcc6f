package message

// HeaderGroup is on every prediction, event, incident and dead letter. It holds the LINTEL_GROUP that wrote it, since several may share a topic.
const HeaderGroup = "group"

// The headers of a dead letter.
const (
	HeaderReason    = "reason" // one of a few fixed words
	HeaderDetail    = "detail" // the cause, for a person
	HeaderTopic     = "topic"
	HeaderPartition = "partition"
	HeaderOffset    = "offset"
	HeaderTruncated = "truncated" // present if the record was cut to fit; holds its full size
)
