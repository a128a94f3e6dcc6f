package peers

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"lintel/internal/consumer"
)

func TestOnlyTheMemberThatWasMeantIsHeard(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		route := strings.TrimPrefix(r.URL.Path, "/prefix/api/v1/")
		switch route {
		case "redirect":
			http.Redirect(w, r, "good", http.StatusFound)
			return
		case "other":
			w.Header().Set(HeaderMember, "b")
			return
		}
		w.Header().Set(HeaderMember, "a")
		w.Header().Set(HeaderLive, "3")
		switch route {
		case "good":
			_, _ = w.Write([]byte(r.URL.RawQuery))
		case "large":
			_, _ = w.Write(make([]byte, mostBytes+1))
		case "slow":
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		}
	}))
	defer server.Close()
	c, peer := New(), consumer.Peer{Contact: consumer.Contact{ID: "a", URL: server.URL + "/prefix"}}
	c.patience = time.Minute

	answer, err := c.Ask(t.Context(), peer, "good", url.Values{"q": {"a&b"}, "scope": {"group"}})
	if err != nil || string(answer.Body) != "q=a%26b&scope=member" || answer.Live != 3 {
		t.Errorf("got %+v, %v", answer, err)
	}
	fails := func(peer consumer.Peer, route, phrase string) {
		t.Helper()
		if _, err := c.Ask(t.Context(), peer, route, nil); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%s: got %v, want %q", route, err, phrase)
		}
	}
	fails(peer, "redirect", "some other server answers at its address, with HTTP 302")
	fails(peer, "other", "another member answers")
	fails(peer, "large", "over 16 MiB")
	fails(consumer.Peer{}, "good", "HTTP turned off")
	fails(consumer.Peer{Older: true}, "good", "older version")
	c.patience = 50 * time.Millisecond
	fails(peer, "slow", "no answer in 50ms")
}
