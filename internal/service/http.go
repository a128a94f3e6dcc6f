package service

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"lintel/internal/web"
	"lintel/internal/web/bands"
)

func listenHTTP(address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("LINTEL_HTTP_ADDR: %w; choose another address, or set it empty to turn HTTP off", err)
	}
	return listener, nil
}

// listen binds LINTEL_HTTP_ADDR and sets the server up.
func (s *Service) listen() error {
	page, err := web.New(web.Options{
		Group: s.config.Group, Model: s.config.Model, Alerts: s.config.Alerts, Topics: Topics(s.config),
		Cluster: s.cluster, Engine: s.engine, Member: s.consumer, Log: s.log,
	})
	if err != nil {
		return err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(s.consumer, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if s.notifier != nil {
		registry.MustRegister(s.notifier)
	}
	gauge := func(name, help string, value func() int) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) }))
	}
	gauge("lintel_series", "Series in memory.", s.engine.Series)
	gauge("lintel_series_limit", "LINTEL_MAX_SERIES.", func() int { return s.config.MaxSeries })

	routes := http.NewServeMux()
	routes.Handle("/", page)
	routes.Handle("GET /healthz", probe(s.consumer.Healthy))
	routes.Handle("GET /readyz", probe(s.consumer.Ready))
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	routes.Handle("GET /metrics/bands", bands.Handler(bands.Options{Engine: s.engine, Statuses: s.consumer.Statuses, Limit: s.config.MaxExposed, SessionTimeout: s.config.SessionTimeout.Duration, Log: s.log}))

	if s.listener, err = listenHTTP(s.config.HTTPAddr); err != nil {
		return err
	}
	advertised := strings.TrimRight(s.config.AdvertisedURL, "/")
	if advertised == "" {
		advertised = defaultURL(s.listener.Addr().(*net.TCPAddr).AddrPort(), func() []netip.Addr { return ownAddresses(s.config.Brokers) })
	}
	s.consumer.Advertise(advertised)
	s.server = &http.Server{
		Handler:           guard(routes, s.listener.Addr(), s.config.HTTPAddr),
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       15 * time.Second,
		WriteTimeout:      30 * time.Second,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    128 << 10, // room for the longest identity, URL-encoded
	}
	return nil
}

// guard keeps other sites out of a user's browser tab on the service. One of them could point its own
// name at 127.0.0.1 and so read a loopback server (DNS rebinding), but it would send that name as Host.
func guard(next http.Handler, bound net.Addr, configured string) http.Handler {
	loopback := net.ParseIP(hostOf(bound.String())).IsLoopback()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'") // the page carries the rest of its policy
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("Cache-Control", "no-store")
		if host := hostOf(r.Host); loopback && !isLocal(host) && host != hostOf(configured) {
			http.Error(w, fmt.Sprintf("Host %q is refused: this server listens on loopback, so ask for localhost or 127.0.0.1, "+
				"or have your proxy send one of them as Host", host), http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func hostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		address = host
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(address, "[]"), "."))
}

// isLocal admits an empty host, which HTTP/1.0 health checks send and browsers never do.
func isLocal(host string) bool {
	return host == "" || host == "localhost" || net.ParseIP(host).IsLoopback()
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}
