package notify

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/common/expfmt"

	"lintel/internal/kafka/client"
	"lintel/internal/message"
)

const (
	open, resolved          = message.StatusOpen, message.StatusResolved
	info, warning, critical = message.Info, message.Warning, message.Critical
)

func (w *world) exports(lines ...string) {
	w.t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(w.notifier)
	families, err := registry.Gather()
	var text strings.Builder
	for _, family := range families {
		_, _ = expfmt.MetricFamilyToText(&text, family)
	}
	for _, line := range lines {
		if !strings.Contains(text.String(), "\n"+line) {
			w.t.Errorf("no %s in (%v):\n%s", line, err, &text)
		}
	}
}

func TestAnIncidentFiresUntilItIsResolved(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.write("a", 1, open, info, "zone", "a")
		w.write("b", 1, open, info)
		w.hooked()
		w.write("a", 2, open, warning, "zone", "b")
		time.Sleep(time.Minute)
		w.write("a", 3, open, warning)
		time.Sleep(3 * lease)
		w.paged("fire a warning b")
		w.exports(`lintel_notify_open_incidents{receiver="webhook",state="announced"} 1`, "lintel_notify_active 1")
		w.write("a", 4, resolved, warning)
		w.write("b", 2, resolved, info)
		w.paged("fire a warning b", "end a warning b")
		w.hooked("a/2", "a/3", "a/4")

		time.Sleep(2 * remindResolvedFor)
		w.stop()
		if last := w.taken["am"][len(w.taken["am"])-1]; time.Since(last.at) < remindResolvedFor || time.Since(last.at) > remindResolvedFor+2*remindInterval {
			t.Errorf("the resolution was last repeated %v ago", time.Since(last.at))
		}
		w.exports("lintel_notify_active 0", `lintel_notify_requests_total{outcome="sent",receiver="webhook"} 3`)
	})
}

func TestAnIncidentThatRisesStaysOneAlert(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.write("a", 1, open, warning, "zone", "b")
		w.paged("fire a warning b")
		w.write("a", 2, open, critical)
		time.Sleep(time.Second)
		w.kill()
		time.Sleep(10 * time.Minute)
		w.start()
		time.Sleep(2 * lease)
		w.paged("fire a warning b")
		w.write("a", 3, resolved, critical, "zone", "c")
		w.paged("fire a warning b", "end a warning b")
		w.hooked("a/1", "a/2", "a/3")
	})
}

func TestAnIncidentThatIsOverAtOnceStillFires(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.write("a", 1, open, warning)
		w.write("a", 2, resolved, warning)
		w.write("c", 1, open, info)
		w.write("c", 2, resolved, critical)
		w.paged("fire a warning", "fire c critical", "end a warning", "end c critical")
		w.hooked("a/1", "a/2", "c/2")
	})
}

func TestOnlyOurOwnIncidentsAreSent(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.set(func() {
			for _, value := range []string{"", "{", "null", `{"id":"x","severity":"critical"}`, `{"id":"x","status":"open","severity":"loud"}`} {
				w.append(1, "ours", []byte(value))
			}
			w.append(1, "theirs", fmt.Appendf(nil, `{"id":"x","status":"open","severity":"critical","ts":%q}`, time.Now().Format(time.RFC3339)))
		})
		w.write("a", 1, open, warning)
		w.hooked("a/1")
	})
}

func TestHistoryPagesOnlyWhatIsStillOpenWhenTheClockCatchesUp(t *testing.T) {
	scenario(t, func(w *world) {
		w.lag = 24 * time.Hour
		w.start()
		w.write("a", 1, open, warning)
		w.write("c", 1, open, warning, "zone", "b")
		w.write("c", 2, open, warning)
		w.write("a", 2, resolved, warning)
		w.write("e", 1, open, critical)
		time.Sleep(time.Minute)
		w.logged("LINTEL_NOTIFY_MAX_AGE", 2)
		w.exports(`lintel_notify_open_incidents{receiver="webhook",state="held"} 2`, `lintel_notify_skipped_incidents_total{receiver="webhook"} 1`)
		w.kill()
		w.start()
		w.hooked()
		w.set(func() { // the stage's clock shows before its output does
			w.uncommitted = append(w.uncommitted, w.revision("e", 2, resolved, critical))
			w.lag = 0
		})
		w.paged("fire c warning b")
		w.hooked("c/2")
	})
}

func TestARecentMessageShowsThatTheClockHasCaughtUp(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.kill()
		w.lag = 2 * time.Hour
		w.write("a", 1, open, warning)
		w.lag = 0
		w.write("a", 2, resolved, warning)
		w.start()
		w.hooked("a/1", "a/2")
	})
}

func TestANewReceiverHearsOnlyOfWhatIsOpen(t *testing.T) {
	scenario(t, func(w *world) {
		w.write("a", 1, open, warning)
		w.write("c", 1, open, warning)
		w.write("a", 2, resolved, warning)
		time.Sleep(time.Minute)
		w.start()
		w.paged("fire c warning")
		w.hooked("c/1")
	})
}

func TestWhatWasAnnouncedIsResolvedWhateverTheLag(t *testing.T) {
	scenario(t, func(w *world) {
		w.options.Alertmanagers = nil
		w.start()
		// The process dies just as the receiver takes the message.
		w.set(func() { w.answer = func(string, []byte, http.ResponseWriter) { w.dead = true } })
		w.write("a", 1, open, warning)
		w.hooked("a/1")
		w.kill()
		w.mend()
		time.Sleep(24 * time.Hour)
		w.lag = 23 * time.Hour
		w.write("c", 1, open, warning)
		w.write("a", 2, resolved, warning)
		w.write("c", 2, resolved, warning)
		w.start()
		w.hooked("a/1", "a/1", "a/2")
	})
}

func TestWhatWasDueInACrashIsSentByTheNextOwner(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.write("a", 1, open, warning, "zone", "b")
		w.write("c", 1, open, warning)
		w.hooked("a/1", "c/1")
		w.fail("", "", http.StatusServiceUnavailable)
		w.write("a", 2, resolved, warning)
		time.Sleep(time.Minute)
		w.kill()
		w.mend()
		w.write("e", 1, open, warning)
		w.start()
		w.hooked("a/1", "c/1", "a/2", "e/1")
		time.Sleep(2 * lease)
		w.paged("fire a warning b", "fire c warning", "fire e warning", "end a warning b")
	})
}

func TestACrashWhileReleasingHeldIncidentsLosesNone(t *testing.T) {
	scenario(t, func(w *world) {
		w.lag = 2 * time.Hour
		w.start()
		w.write("a", 1, open, warning)
		w.fail("", "", http.StatusServiceUnavailable)
		w.set(func() { w.lag = 0 })
		time.Sleep(time.Minute)
		w.kill()
		w.mend()
		w.lag = 2 * time.Hour
		w.start()
		w.hooked("a/1")
		w.paged("fire a warning")
	})
}

func TestAReceiverThatHangsHoldsUpNeitherTheOtherNorAStop(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.fail("am", "", hang)
		var all []string
		for revision := 1; revision <= 1000; revision++ {
			w.write("a", revision, open, warning)
			all = append(all, fmt.Sprint("a/", revision))
		}
		w.hooked(all...)
		time.Sleep(94 * time.Second) // by then an attempt has failed a minute after the first, however long the random pauses were
		w.logged("no answer within 10s", 2)
		w.exports(`lintel_notify_behind_seconds{receiver="alertmanager-1"} 9`, `lintel_notify_behind_seconds{receiver="webhook"} 0`)
		began := time.Now()
		if w.stop(); time.Since(began) > stopGrace {
			t.Errorf("the stop took %v", time.Since(began))
		}
		w.mend()
		w.start()
		w.paged("fire a warning")
		w.hooked(all...)
	})
}

func TestAMessageIsGivenUpOnlyIfItMayBeAtFault(t *testing.T) {
	for status, within := range map[int]time.Duration{400: 0, 413: 0, 422: 0, 403: 3 * time.Minute, 404: 3 * time.Minute} {
		scenario(t, func(w *world) {
			w.start()
			w.fail("hook", `"id":"a"`, status)
			w.write("a", 1, open, warning)
			w.write("c", 1, open, warning)
			if within > 0 {
				time.Sleep(time.Minute)
				w.hooked()
			}
			time.Sleep(within)
			w.hooked("c/1")
			w.logged(`giving up on revision 1 of incident \"a\"`, 1)
			w.exports(`lintel_notify_requests_total{outcome="refused",receiver="webhook"} 1`)
		})
	}
	for _, status := range []int{302, 401, 408, 429, 500, 503} {
		scenario(t, func(w *world) {
			w.start()
			w.fail("hook", "", status)
			w.write("a", 1, open, warning)
			time.Sleep(10 * time.Minute)
			w.mend()
			time.Sleep(longestPause)
			w.hooked("a/1")
		})
	}
}

func TestOneRefusedAlertDoesNotTakeItsBatchWithIt(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.fail("am", `"incident":"a"`, http.StatusRequestEntityTooLarge)
		w.write("a", 1, open, warning)
		w.write("c", 1, open, warning)
		time.Sleep(2 * lease)
		w.paged("fire c warning")
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	for _, header := range []func() string{
		func() string { return "100" },
		func() string { return time.Now().Add(100 * time.Second).UTC().Format(http.TimeFormat) },
	} {
		scenario(t, func(w *world) {
			w.options.Alertmanagers = nil
			w.answer = func(_ string, _ []byte, answer http.ResponseWriter) {
				answer.Header().Set("Retry-After", header())
				answer.WriteHeader(http.StatusTooManyRequests)
				w.answer = nil
			}
			w.start()
			w.write("a", 1, open, warning)
			time.Sleep(95 * time.Second)
			w.hooked()
			w.hooked("a/1")
		})
	}
}

func TestAMissingACLIsAWarningUntilItIsGranted(t *testing.T) {
	scenario(t, func(w *world) {
		w.kafkaErr = client.Fatalf("not authorized")
		w.start()
		w.write("a", 1, open, warning)
		time.Sleep(45 * time.Second)
		w.logged("Read ACL on the incidents topic", 1)
		w.set(func() { w.kafkaErr = nil })
		time.Sleep(refusedPause)
		w.hooked("a/1")
	})
}

func TestATopicThatLosesItsEndIsReadOn(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.write("a", 1, open, warning)
		w.write("a", 2, resolved, warning)
		w.hooked("a/1", "a/2")
		w.set(func() { w.topic[1] = nil })
		time.Sleep(5 * time.Second)
		w.write("c", 1, open, warning)
		w.hooked("a/1", "a/2", "c/1")
	})
}

func TestALedgerIsBounded(t *testing.T) {
	l := newLedger(warning, 0)
	for i := range mostOpen + 5 {
		l.take(int64(i), &message.Incident{ID: fmt.Sprint(i), Status: open, Severity: warning})
	}
	if len(l.open) != mostOpen || l.forgotten != 5 || l.from(1e9) != 5 {
		t.Errorf("%d open from offset %d, and %d forgotten", len(l.open), l.from(1e9), l.forgotten)
	}
}

func TestAStopOfTheInputIsAnAlertThatOutlivesItsOwner(t *testing.T) {
	scenario(t, func(w *world) {
		w.start()
		w.set(func() { w.lastInput = time.Now() })
		time.Sleep(14 * time.Minute)
		w.hooked()
		time.Sleep(2 * time.Minute)
		w.hooked("no_input/1")
		w.kill()
		w.start()
		time.Sleep(2 * lease)
		w.paged("fire no_input critical")
		w.kill()
		w.lastInput = time.Time{}
		w.start()
		w.hooked("no_input/1", "no_input/2")
		w.paged("fire no_input critical", "end no_input critical")
	})
}

func TestOurOwnTroubleIsNoStopOfTheInput(t *testing.T) {
	for name, trouble := range map[string]func(w *world){
		"the service was down": func(w *world) {
			w.kill()
			time.Sleep(time.Hour)
			w.start()
		},
		"Kafka was down": func(w *world) {
			w.set(func() { w.heard = time.Now() })
			time.Sleep(time.Hour)
			w.set(func() { w.heard = time.Time{} })
		},
		"a partition is being restored": func(w *world) {
			w.set(func() { w.unread = true })
			time.Sleep(time.Hour)
		},
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, func(w *world) {
				w.start()
				w.set(func() { w.lastInput = time.Now() })
				trouble(w)
				time.Sleep(time.Minute)
				w.hooked()
			})
		})
	}
}
