package metric

import (
	"slices"
	"testing"
	"unicode/utf8"
)

func TestCanonical(t *testing.T) {
	for text, want := range map[string]string{
		`cpu`:                         `cpu`,
		`disk C: (free)`:              `disk C: (free)`,
		`cpu{}`:                       `cpu`,
		`cpu{b="1",a="2"}`:            `cpu{a="2",b="1"}`,
		`cpu{ b = "1", a="2", }`:      `cpu{a="2",b="1"}`,
		`cpu{a="1",a="2",b=""}`:       `cpu{a="2"}`,
		`cpu{a="x\"y\\z\n\tü"}`:       `cpu{a="x\"y\\z\n\x09ü"}`,
		`cpu{path="C:\data"}`:         `cpu{path="C:\\data"}`,
		`{"http.requests","a.b"="1"}`: `http.requests{a.b="1"}`,
		`cpu{"a b"="1"}`:              `cpu{"a b"="1"}`,
		`GET /users/{id}`:             `"GET /users/{id}"`,
		`cpu{a="1"`:                   `"cpu{a=\"1\""`,
		"caf\xe9":                     `"caf\xe9"`,
	} {
		if got := Canonical(text); got != want {
			t.Errorf("Canonical(%q) = %s, want %s", text, got, want)
		}
	}
}

func TestAddedLabelsBeatThoseInTheName(t *testing.T) {
	var b Builder
	b.Add([]byte("b"), []byte("added"))
	b.Add([]byte("c"), []byte("3"))
	got := string(b.Append(nil, b.Split([]byte(`cpu{b="1",a="2"}`))))
	if want := `cpu{a="2",b="added",c="3"}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestNamedLikeCounter(t *testing.T) {
	for series, want := range map[string]bool{
		`a_total`: true, `a_count{b="c"}`: true, `a_sum`: true, `a_bucket{le="1"}`: true, `"{a}_total"`: true,
		`total`: false, `a{b="c_total"}`: false, `a_total_bytes`: false, `"a_total{"`: false,
		`container_fs_inodes_total{id="/"}`: false, `container_network_tcp6_usage_total`: false, `container_network_udp_usage_total`: false,
		`machine_dimm_count`: false, `machine_node_hugepages_count`: false, `machine_thread_siblings_count`: false,
		`container_memory_failcnt`: true, `container_cpu_usage_seconds_total`: true, `prometheus_container_fs_inodes_total`: false,
		`docker_memory_total`: false, `rabbitmq_node_fd_total`: false, `mem_total`: false, `disk_inodes_total`: false,
		`nginx_requests`: true, `nginx_active`: false, `kernel_context_switches`: true, `kernel_entropy_avail`: false,
		`net_bytes_recv`: true, `diskio_read_bytes`: true, `diskio_iops_in_progress`: false, `disk_reads_total`: true, `mem_faults_total`: true,
		`system_cpu_count`: false, `http_server_requests_active_seconds_count`: false, `http_server_requests_seconds_count`: true,
		`filecount_count`: false, `elasticsearch_jvm_threads_peak_count`: false, `net_bytes_recv_rate`: false, `redis_keyspace_hits`: true, `redis_keyspace_hitrate`: false,
	} {
		if got := NamedLikeCounter(series); got != want {
			t.Errorf("NamedLikeCounter(%s) = %v", series, got)
		}
	}
}

// FuzzIdentity shows that Parse inverts Append, so no two series share an identity.
func FuzzIdentity(f *testing.F) {
	f.Add("cpu", "host", "a")
	f.Add(`cpu{a="1"}`, `b="2",c`, `"}`)
	f.Add("\"\xff\n", "", "\\x00\x00\ufffd")
	f.Add("cpu ", " a", " ")
	f.Fuzz(func(t *testing.T, name, label, value string) {
		var b Builder
		b.Add([]byte(label), []byte(value))
		series := string(b.Append(nil, []byte(name)))
		var want []Label
		if value != "" && label != nameLabel {
			want = []Label{{label, value}}
		}
		if gotName, got := Parse(series); gotName != name || !slices.Equal(got, want) {
			t.Fatalf("Parse(%s) = %q, %q", series, gotName, got)
		}
		if !utf8.ValidString(series) || series[0] == '{' || Canonical(series) != series {
			t.Fatalf("%q is no valid identity", series)
		}
		if once := Canonical(name); Canonical(once) != once {
			t.Fatalf("%q changes again when made canonical", once)
		}
	})
}
