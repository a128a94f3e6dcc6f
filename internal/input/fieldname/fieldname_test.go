package fieldname

import (
	"strings"
	"testing"
)

func TestOf(t *testing.T) {
	for want, paths := range map[Role]string{
		Unknown: "heat humid grid clock_offset oven name",
		Thing:   "region cpu bytes_per_host disk.mount_point",
		ThingID: "host hostname host.name deviceId DEVICE_ID itemid kubernetes.pod.name serial_number meta.partition",
		OtherID: "oven_id",
		Remark:  "message status cpu.user errorMessage battery_level",
		Serial:  "id request_id traceId user.name offset schema_version status_code",
		Time:    "created_at eventTime ts_ms response_time",
	} {
		for path := range strings.FieldsSeq(paths) {
			if got := Of(path); got != want {
				t.Errorf("%s has the role %d, want %d", path, got, want)
			}
		}
	}
}
