package client

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestATokenIsRenewedInTimeAndOutlastsItsIssuer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var asked, warned atomic.Int32
		var down atomic.Bool
		b := &Bearer{Extensions: []string{"pool=a"}, Warn: func(error) { warned.Add(1) }, Issue: func(ctx context.Context) (Token, error) {
			n := asked.Add(1)
			if down.Load() {
				<-ctx.Done()
				return Token{}, errors.New("it hangs")
			}
			return Token{fmt.Sprint("token", n), time.Now().Add(time.Hour)}, nil
		}}
		shows := func(after time.Duration, token string) *shownToken {
			t.Helper()
			time.Sleep(after)
			began := time.Now()
			shown, message, err := b.Start(t.Context())
			if want := "n,,\x01auth=Bearer " + token + "\x01pool=a\x01\x01"; err != nil || string(message) != want || time.Since(began) > 0 {
				t.Fatalf("got %q, %v after %v; want %q at once", message, err, time.Since(began), want)
			}
			synctest.Wait()
			return shown.(*shownToken)
		}
		shows(0, "token1")
		shows(10*time.Minute, "token1")
		shows(20*time.Minute, "token1")
		_, _, err := shows(0, "token2").Next(t.Context(), []byte("token2 is revoked"))
		if err == nil || Fatal(err) || strings.Contains(err.Error(), "token2") {
			t.Errorf("a refusal gave %v", err)
		}
		shows(time.Minute, "token2")
		shows(0, "token3")

		down.Store(true)
		for range 5 {
			shows(0, "token3")
			shows(7*time.Minute, "token3")
		}
		time.Sleep(time.Hour)
		before := asked.Load()
		for range 10 {
			if _, _, err := b.Start(t.Context()); err == nil || Fatal(err) || !strings.Contains(err.Error(), "it hangs") {
				t.Fatalf("with no valid token: got %v", err)
			}
		}
		if asked.Load() != before+1 || warned.Load() == 0 {
			t.Errorf("%d requests for ten connections, and %d warnings", asked.Load()-before, warned.Load())
		}
		down.Store(false)
		shows(time.Minute, fmt.Sprint("token", before+2))
	})
}
