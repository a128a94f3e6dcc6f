// Package service wires the consumer and the HTTP server into one running process.
package service

import (
	"context"
	"net"
	"net/http"

	"github.com/rs/zerolog"

	"lintel/internal/config"
	"lintel/internal/consumer"
	"lintel/internal/kafka/client"
	"lintel/internal/notify"
	"lintel/internal/stage/detect"
)

// Service is the processor, connected and listening but not yet at work.
type Service struct {
	config   *config.Config
	log      zerolog.Logger
	cluster  *client.Cluster
	engine   *detect.Engine
	consumer *consumer.Consumer
	notifier *notify.Notifier // nil if there is no receiver
	listener net.Listener     // nil if HTTP is off
	server   *http.Server
}

// New does all that can fail for a wrong setting.
func New(ctx context.Context, cfg *config.Config, log zerolog.Logger) (*Service, error) {
	options, engine, err := stages(cfg)
	if err != nil {
		return nil, err
	}
	s := &Service{config: cfg, log: log, engine: engine}
	notifying, err := NotifyOptions(cfg)
	if err != nil {
		return nil, err
	}
	if notifying.Wanted() {
		s.notifier, options.Follow = notify.New(notifying, log), s.follow
	}
	if s.cluster, err = Connect(log.WithContext(ctx), cfg); err != nil {
		return nil, err
	}
	s.consumer = consumer.New(options, s.cluster, log)
	if cfg.HTTPAddr != "" {
		if err := s.listen(); err != nil {
			s.cluster.Close()
			return nil, err
		}
	}
	return s, nil
}

// URL is where the HTTP server listens, or empty.
func (s *Service) URL() string {
	if s.listener == nil {
		return ""
	}
	return "http://" + s.listener.Addr().String()
}

// Ready returns nil once every owned partition is live.
func (s *Service) Ready() error { return s.consumer.Ready() }

// Run works until ctx ends, and then stops cleanly.
func (s *Service) Run(ctx context.Context) error {
	defer s.cluster.Close()
	if s.listener != nil {
		go func() { _ = s.server.Serve(s.listener) }() // it ends only with Close
		defer s.server.Close()
	}
	s.log.Info().Strs("brokers", s.config.Brokers).Str("group", s.config.Group).Str("input", s.config.InputTopic).
		Str("model", s.config.Model).Str("alerts", s.config.Alerts).Str("http", s.URL()).Msg("starting")
	for _, off := range []error{s.config.NoIncidents, s.config.NoRequests, NoNotifications(s.config)} {
		if off != nil {
			s.log.Warn().Msg(off.Error())
		}
	}
	if err := s.consumer.Run(ctx); err != nil {
		return err
	}
	s.log.Info().Msg("stopped")
	return nil
}
