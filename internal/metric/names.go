package metric

import (
	"strings"
	"sync"
)

// NamedLikeCounter reports whether the name in an identity is that of a cumulative counter:
// by Prometheus' convention for its ending, or as a common metric that breaks the convention.
func NamedLikeCounter(series string) bool {
	name := Name(series)
	known := strings.TrimPrefix(name, "prometheus_") // as Telegraf passes on what it scrapes
	if strings.HasSuffix(name, "_total") || strings.HasSuffix(name, "_count") ||
		strings.HasSuffix(name, "_sum") || strings.HasSuffix(name, "_bucket") {
		return !gauges()[known] && !countsRunningTasks(name)
	}
	return counters()[known]
}

// Name returns the name in an identity.
func Name(series string) string {
	if strings.HasPrefix(series, `"`) {
		name, _ := Parse(series)
		return name
	}
	name, _, _ := strings.Cut(series, "{")
	return name
}

// gauges end like counters.
var gauges = newNames(
	// Telegraf
	`(mem|swap|disk|processes)_total`, `mem_(high|low|swap|vmalloc|huge_pages)_total`, `disk_inodes_total`,
	`docker_(memory|data|metadata)_total`, `docker_container_mem_total`, `docker_devicemapper_(data|metadata)_total`,
	`rabbitmq_node_(fd|sockets|proc|mem)_total`, `procstat_lookup_pid_count`, `nvidia_smi_memory_total`,
	`filecount_count`, `elasticsearch_(indices_(docs|segments)|jvm_threads(_peak|))_count`,
	`zookeeper_(znode|watch|ephemerals|open_file_descriptor|max_file_descriptor)_count`,
	// cAdvisor
	`container_(fs_inodes|network_advance_tcp_stats)_total`, `container_network_(tcp|udp)(6|)_usage_total`, `machine_(dimm|node_hugepages|thread_siblings)_count`,
	// Micrometer
	`system_cpu_count`, `jvm_(buffer|threads)_count`,
	`kafka_(consumer|producer|admin_client)_connection_count`,
)

// counters do not end like counters.
var counters = newNames(
	// Telegraf
	`net_(bytes|packets)_(sent|recv)`, `net_(err|drop)_(in|out)`, `swap_(in|out)`,
	`diskio_(merged_|)(reads|writes)`, `diskio_(read|write)_(bytes|time)`, `diskio_(weighted_|)io_time`,
	`kernel_(context_switches|interrupts|processes_forked|disk_pages_in|disk_pages_out)`, `kernel_vmstat_(pgfault|pgmajfault|pgpgin|pgpgout|pswpin|pswpout)`,
	`(procstat_|)cpu_time_(user|system|idle|nice|iowait|irq|softirq|steal|guest|guest_nice|active)`,
	`procstat_((read|write)_bytes|(minor|major)_faults|(in|)voluntary_context_switches)`,
	`nginx_(accepts|handled|requests)`, `apache_Total(Accesses|kBytes)`, `phpfpm_(accepted_conn|slow_requests)`,
	`haproxy_(bin|bout|stot|req_tot|dreq|dresp|ereq|econ|eresp|wretr|wredis|http_response.(1xx|2xx|3xx|4xx|5xx|other))`,
	`docker_container_net_(rx|tx)_(bytes|packets|errors|dropped)`, `docker_container_cpu_usage_(system|in_kernelmode|in_usermode)`,
	`docker_container_blkio_io_service(d|_bytes)_recursive_(read|write|sync|async)`,
	`redis_(total_(commands_processed|connections_received|net_input_bytes|net_output_bytes)|keyspace_(hits|misses)|(expired|evicted)_keys|rejected_connections)`,
	`memcached_(cmd_(get|set)|get_(hits|misses)|evictions|bytes_(read|written)|total_(connections|items))`,
	`mysql_(queries|questions|slow_queries|connections|aborted_(clients|connects)|bytes_(received|sent)|com_(select|insert|update|delete|commit|rollback))`,
	`postgresql_(xact_(commit|rollback)|blks_(read|hit)|tup_(returned|fetched|inserted|updated|deleted)|deadlocks|conflicts|temp_(files|bytes))`,
	`rabbitmq_(overview_messages_(published|delivered|acked)|queue_messages_(publish|deliver|deliver_get|ack|redeliver))`,
	`kubernetes_(node|pod_container|system_container)_cpu_usage_core_nanoseconds`, `kubernetes_(node|pod)_network_(rx|tx)_(bytes|errors)`,
	`interface_if(HC|)(In|Out)(Octets|UcastPkts|Errors|Discards)`,
	// cAdvisor
	`container_(memory|hugetlb)_failcnt`,
	// Metricbeat
	`system.network.(in|out).(bytes|packets|errors|dropped)`, `system.diskio.(read|write).(bytes|count|time)`,
)

// countsRunningTasks knows Micrometer's long task timers, which describe the tasks in progress.
func countsRunningTasks(name string) bool {
	stem := name[:strings.LastIndexByte(name, '_')]
	if strings.HasSuffix(name, "_total") {
		return false
	}
	return strings.HasSuffix(stem, "_active_seconds") || strings.HasSuffix(stem, "_seconds_active") || strings.HasSuffix(stem, "_seconds_duration")
}

// newNames returns the set of names that the patterns spell. In a pattern, (a|b) is a choice.
func newNames(patterns ...string) func() map[string]bool {
	return sync.OnceValue(func() map[string]bool {
		names := map[string]bool{}
		for _, pattern := range patterns {
			spell(pattern, names)
		}
		return names
	})
}

func spell(pattern string, names map[string]bool) {
	head, tail, found := strings.Cut(pattern, ")")
	if !found {
		names[pattern] = true
		return
	}
	open := strings.LastIndexByte(head, '(')
	for choice := range strings.SplitSeq(head[open+1:], "|") {
		spell(head[:open]+choice+tail, names)
	}
}
