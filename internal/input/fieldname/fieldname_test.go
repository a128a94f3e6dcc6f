package fieldname

import (
	"strings"
	"testing"
)

func TestOf(t *testing.T) {
	for want, paths := range map[Role]string{
		Unknown: "heat humid grid clock_offset oven name latency_ns",
		Thing:   "region cpu bytes_per_host disk.mount_point oven_name",
		ThingID: "host hostname host.name deviceId DEVICE_ID itemid kubernetes.pod.name serial_number meta.partition imei process.name",
		OtherID: "oven_id job_id customerId",
		Remark:  "message status cpu.user errorMessage battery_level",
		Serial:  "id request_id traceId user.name offset schema_version status_code first_name client.port ns",
		Time:    "created_at eventTime ts_ms response_time",
	} {
		for path := range strings.FieldsSeq(paths) {
			if got := Of(path); got != want {
				t.Errorf("%s has the role %d, want %d", path, got, want)
			}
		}
	}
}

func TestShortWord(t *testing.T) {
	for want, texts := range map[bool]string{
		true:  "north EUR Oven livingRoom oven-7 web-001 eu-west-1a Küche 東京 us-East x86",
		false: "21 A-1001 ab3fce AeJA xKqZpTw a/b Unavailable 10.0.0.1 r1x2y3",
	} {
		for text := range strings.FieldsSeq(texts) {
			if ShortWord([]byte(text)) != want {
				t.Errorf("ShortWord(%s) is not %v", text, want)
			}
		}
	}
}
