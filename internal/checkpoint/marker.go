package checkpoint

import (
	"encoding/binary"
	"errors"
	"time"

	"lintel/internal/kafka/client"
	"lintel/internal/support/codec"
)

// mostPositions is far above what fits in a record.
const mostPositions = 1 << 20

// Marker follows the entries of a checkpoint. Every entry has taken in all input before its positions.
type Marker struct {
	Positions []Position
	Input     string // LINTEL_INPUT_TOPIC; empty if it is not known
	Settings  []byte // under which the output after the positions was made; empty if they are not known
	Head      []byte // the stage's own

	// These two are known once the marker has been read.
	Version int
	Written time.Time
}

// Position is the next offset to read in one partition.
type Position struct {
	Topic     string // empty in format 1, whose stages had one topic each
	TopicID   client.TopicID
	Partition int
	Offset    int64
}

// Find returns the marker's offset in a partition, unless that is of an earlier topic with the same name.
func (m *Marker) Find(topic string, id client.TopicID, partition int) (offset int64, found bool) {
	if m == nil {
		return 0, false
	}
	for _, p := range m.Positions {
		if p.Partition == partition && (p.Topic == topic || p.Topic == "") && !p.TopicID.Differs(id) {
			return p.Offset, true
		}
	}
	return 0, false
}

func (m *Marker) code(c *codec.Codec) {
	c.String(&m.Input)
	c.Blob(&m.Settings)
	c.Blob(&m.Head)
	codec.Length(c, &m.Positions, mostPositions)
	var before Position
	for i := range m.Positions {
		p := &m.Positions[i]
		same := i > 0 && p.Topic == before.Topic
		if c.Bool(&same); same {
			p.Topic, p.TopicID = before.Topic, before.TopicID
		} else {
			c.String(&p.Topic)
			for k := range p.TopicID {
				c.Uint8(&p.TopicID[k])
			}
		}
		c.Count(&p.Partition, mostPositions)
		c.Int64(&p.Offset)
		c.Require(p.Offset >= 0, "offset")
		before = *p
	}
}

func readMarker(owner Owner, partition, version int, body []byte) (*Marker, error) {
	m := &Marker{Version: version}
	if version == 1 {
		return m, m.readVersion1(owner, partition, body)
	}
	c := codec.NewReader(body)
	m.code(c)
	return m, c.Close()
}

func (m *Marker) readVersion1(owner Owner, partition int, body []byte) error {
	const offsetSize, headSize, idSize = 8, 25, len(client.TopicID{})
	switch {
	case owner == Detect && len(body) >= offsetSize+headSize+idSize:
		rest := body[offsetSize+headSize:]
		m.Positions = []Position{{TopicID: client.TopicID(rest), Partition: partition, Offset: int64(binary.BigEndian.Uint64(body))}}
		m.Head, m.Input = append(m.Head, body[offsetSize:][:headSize]...), string(rest[idSize:])
	case owner == Rekey && len(body) >= idSize && len(body)%offsetSize == 0:
		for rest := body[idSize:]; len(rest) > 0; rest = rest[offsetSize:] {
			m.Positions = append(m.Positions, Position{TopicID: client.TopicID(body), Partition: len(m.Positions), Offset: int64(binary.BigEndian.Uint64(rest))})
		}
	default:
		return errors.New("it is cut short")
	}
	for _, p := range m.Positions {
		if p.Offset < 0 {
			return errors.New("negative offset")
		}
	}
	return nil
}
