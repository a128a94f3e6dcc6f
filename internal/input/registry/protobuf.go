package registry

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/dynamicpb"

	"lintel/internal/input/decode"
	"lintel/internal/input/literal"
)

// builtIn declares what a registry lets a schema import without a reference, beside Protobuf's own files.
var builtIn = map[string]string{
	"confluent/meta.proto": `syntax = "proto3"; package confluent; import "google/protobuf/descriptor.proto";
		message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
		extend google.protobuf.FileOptions { Meta file_meta = 1088; }
		extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
		extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
		extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
		extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }`,
	"confluent/type/decimal.proto": `syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
	"google/type/date.proto":       `syntax = "proto3"; package google.type; message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
	"google/type/timeofday.proto":  `syntax = "proto3"; package google.type; message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }`,
}

func newProtobufReader(s schema, referenced []schema) (*reader, error) {
	const root = "the schema"
	texts := map[string]string{root: s.Text}
	for _, other := range referenced {
		texts[other.Name] = other.Text
	}
	find := func(name string) (protocompile.SearchResult, error) {
		text, ok := texts[name]
		if !ok {
			if text, ok = builtIn[name]; !ok {
				return protocompile.SearchResult{}, fmt.Errorf("%q is not among its references", name)
			}
		}
		// Some clients register a compiled file in base64, and some registries give it back so.
		var file descriptorpb.FileDescriptorProto
		if compiled, err := base64.StdEncoding.DecodeString(text); err == nil && proto.Unmarshal(compiled, &file) == nil {
			file.Name = &name
			nameForJSON(file.MessageType)
			return protocompile.SearchResult{Proto: &file}, nil
		}
		return protocompile.SearchResult{Source: strings.NewReader(text)}, nil
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(protocompile.ResolverFunc(find))}
	files, err := compiler.Compile(context.Background(), root)
	if err != nil {
		return nil, err
	}
	return &reader{"Protobuf", func(dst, payload []byte) ([]byte, error) {
		descriptor, payload, err := pickMessage(files[0], payload)
		if err != nil {
			return nil, err
		}
		message := dynamicpb.NewMessage(descriptor)
		if err := (proto.UnmarshalOptions{DiscardUnknown: true, RecursionLimit: decode.MaxNesting}).Unmarshal(payload, message); err != nil {
			return nil, err
		}
		return appendJSON(dst, message)
	}}, nil
}

// nameForJSON fills in the JSON names, which clients leave out and the compiler wants distinct.
func nameForJSON(messages []*descriptorpb.DescriptorProto) {
	for _, m := range messages {
		for _, f := range m.Field {
			f.JsonName = f.Name
		}
		nameForJSON(m.NestedType)
	}
}

// pickMessage reads which of a file's messages a record is: a count, and then an index for each
// level of nesting. A count of zero is short for the first message.
func pickMessage(file protoreflect.FileDescriptor, payload []byte) (message protoreflect.MessageDescriptor, rest []byte, err error) {
	next := func() int64 {
		n, size := binary.Varint(payload)
		if size <= 0 {
			return -1
		}
		payload = payload[size:]
		return n
	}
	count, messages := next(), file.Messages()
	if count == 0 && messages.Len() > 0 {
		return messages.Get(0), payload, nil
	}
	for ; count > 0; count-- {
		index := next()
		if index < 0 || index >= int64(messages.Len()) {
			break
		}
		message = messages.Get(int(index))
		messages = message.Messages()
	}
	if count != 0 || message == nil {
		return nil, nil, errors.New("it names a message that the schema does not have")
	}
	return message, payload, nil
}

// plainMessage returns a message as appendJSON takes it. Unlike Protobuf's own JSON, it keeps a
// zero, which is a sample too, and writes 64-bit integers as numbers.
func plainMessage(m protoreflect.Message) any {
	fields := m.Descriptor().Fields()
	get := func(name protoreflect.Name) any {
		if f := fields.ByName(name); f != nil {
			return plainField(f, m.Get(f))
		}
		return nil
	}
	switch name := m.Descriptor().FullName(); {
	case name == "google.protobuf.Timestamp", name == "google.protobuf.Duration":
		seconds, _ := get("seconds").(int64)
		nanos, _ := get("nanos").(int32)
		if name.Name() == "Duration" {
			return float64(seconds) + float64(nanos)/1e9
		}
		return time.Unix(seconds, int64(nanos))
	case name == "confluent.type.Decimal":
		digits, _ := get("value").([]byte)
		scale, _ := get("scale").(int32)
		if value, ok := literal.Float(decode.Decimal(digits, int(scale))); ok {
			return value
		}
		return nil
	case name == "google.protobuf.Struct":
		return get("fields")
	case name == "google.protobuf.Value":
		var held any
		m.Range(func(f protoreflect.FieldDescriptor, v protoreflect.Value) bool {
			if f.Enum() == nil { // the enum is null
				held = plainField(f, v)
			}
			return false
		})
		return held
	case name.Parent() == "google.protobuf" && fields.Len() == 1: // a wrapper, or a ListValue
		return get(fields.Get(0).Name())
	}
	members := map[string]any{}
	for i := range fields.Len() {
		if f := fields.Get(i); !f.HasPresence() || m.Has(f) {
			members[string(f.Name())] = plainField(f, m.Get(f))
		}
	}
	return members
}

func plainField(f protoreflect.FieldDescriptor, v protoreflect.Value) any {
	switch {
	case f.IsList():
		list := make([]any, v.List().Len())
		for i := range list {
			list[i] = plainValue(f, v.List().Get(i))
		}
		return list
	case f.IsMap():
		members := map[string]any{}
		v.Map().Range(func(key protoreflect.MapKey, v protoreflect.Value) bool {
			members[key.String()] = plainValue(f.MapValue(), v)
			return true
		})
		return members
	}
	return plainValue(f, v)
}

// plainValue leaves a message as it is, so that its zeros take memory only while it is written.
func plainValue(f protoreflect.FieldDescriptor, v protoreflect.Value) any {
	if f.Enum() == nil {
		return v.Interface()
	}
	if known := f.Enum().Values().ByNumber(v.Enum()); known != nil {
		return string(known.Name())
	}
	return fmt.Sprint("unknown-", v.Enum())
}
