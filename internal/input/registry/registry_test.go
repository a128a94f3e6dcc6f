package registry

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/input/mapping"
)

// A standIn gives the answers in testdata/records.json. It is no real registry, but the records
// there are from the confluent-kafka serializers.
type standIn struct {
	Answers map[string]map[string]any
	Records map[string][]byte

	requests atomic.Int32
	before   atomic.Value // a func(http.ResponseWriter, *http.Request) bool that may answer instead
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newStandIn(t testing.TB) *standIn {
	s := new(standIn)
	if err := json.Unmarshal(must(os.ReadFile("testdata/records.json")), s); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *standIn) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.requests.Add(1)
	if before, ok := s.before.Load().(func(http.ResponseWriter, *http.Request) bool); ok && before(w, r) {
		return
	}
	answer, ok := s.Answers[r.URL.Path]
	if !ok {
		w.WriteHeader(http.StatusNotFound)
		answer = map[string]any{"error_code": 40403}
	}
	_ = json.NewEncoder(w).Encode(answer)
}

func (s *standIn) client(t testing.TB) *Client {
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	return must(New(Config{URL: server.URL + "/"}))
}

func framed(id uint32, payload string) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, id), payload...)
}

func read(c *Client, m *mapping.Mapping, key, record []byte) (string, error) {
	samples, err := must(decode.NewWith(decode.Options{Schemas: c, Mapping: m})).Append(nil, key, record, 0)
	var parts []string
	for _, s := range samples {
		parts = append(parts, fmt.Sprintf("%s %v @%d", s.Series, s.Value, s.Time/1e6-1790000000000))
	}
	return strings.Join(parts, " | "), err
}

const wantReading = `heat{place.site="north"} 201.5 @250 | loaves{place.site="north"} 0 @250`

var wantRecords = map[string]string{
	"avro":            wantReading + ` | price{place.site="north"} -2.5 @250`,
	"avro-named":      `heat{host="a"} 1.5 @0`,
	"json":            wantReading,
	"protobuf":        wantReading,
	"protobuf-nested": `weight{bay="7",type="RYE"} 2.5 @0`,
}

func TestSerializersRecords(t *testing.T) {
	for _, protoAsText := range []bool{false, true} {
		s := newStandIn(t)
		for path, answer := range s.Answers {
			if file := "reading.proto"; protoAsText && answer["schemaType"] == "PROTOBUF" { // as Confluent's registry answers
				if strings.Contains(path, "place") {
					file = "place.proto"
				}
				answer["schema"] = string(must(os.ReadFile("testdata/" + file)))
			}
		}
		c := s.client(t)
		readAll := func() {
			for name, want := range wantRecords {
				if got, err := read(c, nil, s.Records["avro-key"], s.Records[name]); got != want || err != nil {
					t.Errorf("%s: got %s, %v\nwant %s", name, got, err, want)
				}
			}
		}
		var group sync.WaitGroup
		for range 4 {
			group.Go(readAll)
		}
		group.Wait()
		// Five schemas, one reference of Avro and two of Protobuf.
		if readAll(); s.requests.Load() != 8 {
			t.Errorf("%d requests", s.requests.Load())
		}
	}
}

func TestOneMappingForEveryEncoding(t *testing.T) {
	s := newStandIn(t)
	c, m := s.client(t), must(mapping.Parse("m", []byte("{prefix: oven, time: taken, labels: {site: place.site, oven: $key}, values: heat}")))
	for _, name := range []string{"avro", "json", "protobuf"} {
		if got, err := read(c, m, s.Records["avro-key"], s.Records[name]); got != `oven_heat{oven="oven-7",site="north"} 201.5 @250` || err != nil {
			t.Errorf("%s: %s, %v", name, got, err)
		}
	}
}

func TestLargeAvroRecordReadsAlike(t *testing.T) {
	s := newStandIn(t)
	const note = "\x0aa \"b\"" // the last field, after its length
	long := string(binary.AppendVarint(nil, countedBytes)) + strings.Repeat(" ", countedBytes)
	record, found := bytes.CutSuffix(s.Records["avro"], []byte(note))
	if got, err := read(s.client(t), nil, nil, append(record, long...)); !found || got != wantRecords["avro"] {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestConnectsProtobuf(t *testing.T) {
	s := newStandIn(t)
	s.Answers["/schemas/ids/90"] = map[string]any{"schemaType": "PROTOBUF", "schema": `syntax = "proto3";
		import "confluent/meta.proto"; import "confluent/type/decimal.proto";
		message M { uint32 ts = 1 [(confluent.field_meta) = {doc: "when"}]; confluent.type.Decimal price = 2; }`}
	record := string(binary.AppendUvarint([]byte("\x00\x08"), 1790000000)) + "\x12\x06\x0a\x02\xff\x06\x18\x02"
	if got, err := read(s.client(t), nil, nil, framed(90, record)); got != "price -2.5 @0" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	s := newStandIn(t)
	s.Answers["/schemas/ids/90"] = map[string]any{"schema": `{"type":"nonsense"}`}
	s.Answers["/schemas/ids/91"] = map[string]any{"schema": `"a"`, "references": []any{map[string]any{"name": "a", "subject": "gone", "version": 1}}}
	s.Answers["/schemas/ids/92"] = map[string]any{"schema": "<a/>", "schemaType": "XML"}
	s.Answers["/schemas/ids/93"] = map[string]any{"schema": `{"type":"array","items":"long"}`}
	s.Answers["/schemas/ids/94"] = map[string]any{"schema": `syntax = "proto3"; message M { repeated M ` + strings.Repeat("m", 1000) + ` = 1; }`, "schemaType": "PROTOBUF"}
	s.Answers["/schemas/ids/95"] = map[string]any{"schema": `{"type":"array","items":{"type":"record","name":"a","fields":[{"name":"x","type":"int"}]}}`}
	c, avro, protobuf := s.client(t), s.Records["avro"], s.Records["protobuf"]
	for want, record := range map[string][]byte{
		"the schema id 77: the registry does not know it": framed(77, "{}"),
		"the schema cannot be used":                       framed(90, "a"),
		`its reference "a": the registry does not know`:   framed(91, "a"),
		"not AVRO, PROTOBUF or JSON":                      framed(92, "a"),
		"does not fit its Avro schema":                    avro[:len(avro)-3],
		"1 bytes are left over":                           append(bytes.Clone(avro), 0),
		"does not fit its Protobuf schema":                protobuf[:len(protobuf)-3],
		"a message that the schema does not have":         append(bytes.Clone(protobuf[:5]), 2, 18),
		"limit: the Avro record has":                      framed(93, strings.Repeat("\x02", MaxRecordBytes+1)),
		"limit: the record holds over":                    framed(95, string(binary.AppendVarint(nil, 1e6))+strings.Repeat("\x02", 1e6)+"\x00"),
		"limit: the record has over":                      framed(94, "\x00"+strings.Repeat("\x0a\x00", 20_000)),
	} {
		got, err := read(c, nil, nil, record)
		if refusal := (*decode.Error)(nil); got != "" || !errors.As(err, &refusal) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
	}
	before := s.requests.Load()
	if _, err := read(c, nil, nil, framed(77, "{}")); err == nil || s.requests.Load() != before {
		t.Errorf("an unknown id is asked for again: %v", err)
	}
}

func TestUnavailable(t *testing.T) {
	type handler = func(http.ResponseWriter, *http.Request) bool
	answer := func(status int, body string) handler {
		return func(w http.ResponseWriter, _ *http.Request) bool {
			w.WriteHeader(status)
			fmt.Fprint(w, body)
			return true
		}
	}
	for want, before := range map[string]handler{
		"503 Service Unavailable": answer(503, ""),
		"429 Too Many Requests":   answer(429, ""),
		"and its password":        answer(401, `{"error_code":40101}`),
		"not as a registry does":  answer(404, `{"error_code":404}`),
		"its answer is no schema": answer(200, "<html>"),
		"EOF":                     func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) },
		"Timeout":                 func(_ http.ResponseWriter, r *http.Request) bool { <-r.Context().Done(); return true },
		`reference "bakery.Place"`: func(w http.ResponseWriter, r *http.Request) bool {
			return strings.HasPrefix(r.URL.Path, "/subjects") && answer(500, "")(w, r)
		},
	} {
		s := newStandIn(t)
		c := s.client(t)
		if s.before.Store(before); want == "Timeout" {
			c.http.Timeout = 50 * time.Millisecond
		}
		if got, err := read(c, nil, nil, s.Records["avro"]); got != "" || !errors.Is(err, decode.ErrUnavailable) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
		s.before.Store(func(http.ResponseWriter, *http.Request) bool { return false })
		c.http.Timeout = time.Minute
		if got, err := read(c, nil, nil, s.Records["avro"]); got != wantRecords["avro"] {
			t.Errorf("after %q: %s, %v", want, got, err)
		}
	}
}

func TestCredentialsAndTLS(t *testing.T) {
	s := newStandIn(t)
	s.before.Store(func(w http.ResponseWriter, r *http.Request) bool {
		user, password, _ := r.BasicAuth()
		if user == "baker" && password == "s3cret" {
			return false
		}
		w.WriteHeader(http.StatusUnauthorized)
		return true
	})
	server := httptest.NewUnstartedServer(s)
	server.TLS, server.Config.ErrorLog = &tls.Config{ClientAuth: tls.RequireAnyClientCert}, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	broken := httptest.NewTLSServer(http.NotFoundHandler())
	defer broken.Close()
	file := func(content []byte) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	cert := file(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	key := file(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey))}))
	withPassword := func(password string) string { return strings.Replace(server.URL, "//", "//baker:"+password+"@", 1) }
	for _, c := range []struct {
		change func(*Config)
		want   string // in the error of New or of Check
	}{
		{func(*Config) {}, ""},
		{func(c *Config) { c.Password, c.PasswordFile = "", file([]byte("s3cret\r\n")) }, ""},
		{func(c *Config) { c.URL = broken.URL + ", " + server.URL }, ""},
		{func(c *Config) { c.URL, c.Username, c.Password = withPassword("s3cret"), "", "" }, ""},
		{func(c *Config) { c.URL, c.Username, c.Password = withPassword("s3cret2"), "", "" }, "401"},
		{func(c *Config) { c.CAFile = "" }, "certificate"},
		{func(c *Config) { c.CertFile, c.KeyFile = "", "" }, "unavailable"},
		{func(c *Config) { c.KeyFile = "" }, "or neither"},
		{func(c *Config) { c.KeyFile = cert }, "CERT_FILE and KEY_FILE"},
		{func(c *Config) { c.CAFile = key }, "no PEM certificate"},
		{func(c *Config) { c.PasswordFile = key }, "not both"},
		{func(c *Config) { c.Username = "" }, "USERNAME"},
		{func(c *Config) { c.URL = strings.TrimPrefix(withPassword("s3cret"), "https://") }, "URL must look like"},
		{func(c *Config) { c.URL = strings.Replace(c.URL, "https", "http", 1) }, "must begin with https"},
	} {
		config := Config{URL: server.URL, Username: "baker", Password: "s3cret", CAFile: cert, CertFile: cert, KeyFile: key}
		c.change(&config)
		client, err := New(config)
		if err == nil {
			err = client.Check()
		}
		if text := fmt.Sprint(err); (err == nil) != (c.want == "") || !strings.Contains(text, c.want) || strings.Contains(text, "s3cret") {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// FuzzRecords gives any payload to each schema.
func FuzzRecords(f *testing.F) {
	s := newStandIn(f)
	c := s.client(f)
	for _, record := range s.Records {
		f.Add(record[4], record[5:])
	}
	f.Fuzz(func(t *testing.T, id byte, payload []byte) {
		got, err := read(c, nil, nil, framed(uint32(id%16), string(payload)))
		if refusal := (*decode.Error)(nil); got == "" && !errors.As(err, &refusal) {
			t.Fatalf("no sample, and the error %v", err)
		}
	})
}

func BenchmarkRecords(b *testing.B) {
	s := newStandIn(b)
	d := must(decode.NewWith(decode.Options{Schemas: s.client(b)}))
	for _, name := range []string{"avro", "protobuf", "json"} {
		b.Run(name, func(b *testing.B) {
			samples := must(d.Append(nil, nil, s.Records[name], 0))
			for b.Loop() {
				d.Reset()
				samples = must(d.Append(samples[:0], nil, s.Records[name], 0))
			}
		})
	}
}
