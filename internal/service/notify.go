package service

import (
	"context"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"lintel/internal/config"
	"lintel/internal/consumer"
	"lintel/internal/notify"
	"lintel/internal/stage/incident"
	"lintel/internal/support/secret"
)

// NotifyOptions checks the notification settings and the files that they name. It contacts nobody.
func NotifyOptions(cfg *config.Config) (o notify.Options, err error) {
	o = notify.Options{
		Group: cfg.Group, Severity: cfg.NotifySeverity, MaxAge: cfg.NotifyMaxAge.Duration, NoInputAfter: cfg.NotifyNoInputAfter.Duration,
		ExternalURL: strings.TrimRight(cfg.ExternalURL, "/"),
	}
	var wrong []error
	for i, text := range cfg.AlertmanagerURLs.List {
		address, err := httpURL(fmt.Sprintf("entry %d of LINTEL_ALERTMANAGER_URLS", i+1), text)
		o.Alertmanagers, wrong = append(o.Alertmanagers, address), append(wrong, err)
	}
	if cfg.WebhookURL != "" {
		o.Webhook, err = httpURL("LINTEL_WEBHOOK_URL", string(cfg.WebhookURL))
		wrong = append(wrong, err)
	}
	if cfg.ExternalURL != "" {
		o.ExternalURL, err = externalURL(o.ExternalURL)
		wrong = append(wrong, err)
	}
	if o.MaxAge <= 0 {
		wrong = append(wrong, fmt.Errorf("LINTEL_NOTIFY_MAX_AGE is %v: it must be above 0, or nothing would be announced", o.MaxAge))
	}
	if o.NoInputAfter < 0 {
		wrong = append(wrong, fmt.Errorf("LINTEL_NOTIFY_NO_INPUT_AFTER is %v: it must be 0 or more", o.NoInputAfter))
	}
	if cfg.NotifyCAFile != "" {
		// One receiver may be private and another public, so these add to the system's, if it has any.
		system, _ := x509.SystemCertPool()
		o.Roots, err = secret.Roots("LINTEL_NOTIFY_CA_FILE", cfg.NotifyCAFile, system)
		wrong = append(wrong, err)
	}
	if o.Authorization, err = authorization(cfg); err == nil && o.Authorization != nil {
		_, err = o.Authorization()
	}
	return o, errors.Join(append(wrong, err)...)
}

func externalURL(text string) (string, error) {
	page, err := httpURL("LINTEL_EXTERNAL_URL", text)
	if err != nil {
		return "", err
	}
	if page.User != nil || strings.ContainsAny(text, "?#") {
		return "", errors.New("LINTEL_EXTERNAL_URL goes into every notification, so it must have no credentials, query or fragment")
	}
	return page.String(), nil
}

// NoNotifications says why nobody will be notified although some setting suggests otherwise, or is nil.
func NoNotifications(cfg *config.Config) error {
	switch receivers := len(cfg.AlertmanagerURLs.List) > 0 || cfg.WebhookURL != ""; {
	case receivers && cfg.IncidentsTopic == "":
		return errors.New("nobody will be notified: a receiver is set, but notifications need incidents, and LINTEL_INCIDENTS_TOPIC names no topic")
	case !receivers && cfg.NotifyTokenFile+cfg.NotifyUsername+cfg.NotifyCAFile != "":
		return errors.New("nobody will be notified: neither LINTEL_ALERTMANAGER_URLS nor LINTEL_WEBHOOK_URL is set")
	}
	return nil
}

// httpURL never quotes the text, which may hold a password or a token.
func httpURL(setting, text string) (*url.URL, error) {
	address, err := url.Parse(strings.TrimSpace(text))
	if err != nil || !slices.Contains([]string{"http", "https"}, address.Scheme) || address.Hostname() == "" {
		return nil, fmt.Errorf("%s must be a URL such as https://host:9093/path, with any special characters of a password percent-encoded", setting)
	}
	return address, nil
}

// authorization returns what makes that header. It reads the file each time, so a new secret needs no restart.
func authorization(cfg *config.Config) (func() (string, error), error) {
	switch {
	case cfg.NotifyTokenFile != "" && cfg.NotifyUsername+cfg.NotifyPasswordFile != "":
		return nil, errors.New("set LINTEL_NOTIFY_TOKEN_FILE, or LINTEL_NOTIFY_USERNAME and LINTEL_NOTIFY_PASSWORD_FILE, not both")
	case (cfg.NotifyUsername == "") != (cfg.NotifyPasswordFile == ""):
		return nil, errors.New("LINTEL_NOTIFY_USERNAME and LINTEL_NOTIFY_PASSWORD_FILE must be set together")
	case strings.Contains(cfg.NotifyUsername, ":"):
		return nil, errors.New("LINTEL_NOTIFY_USERNAME has a colon, which basic authentication forbids")
	case cfg.NotifyTokenFile != "":
		return func() (string, error) {
			token, err := secret.Line("LINTEL_NOTIFY_TOKEN_FILE", cfg.NotifyTokenFile)
			return "Bearer " + strings.TrimSpace(token), err
		}, nil
	case cfg.NotifyUsername != "":
		return func() (string, error) {
			password, err := secret.Line("LINTEL_NOTIFY_PASSWORD_FILE", cfg.NotifyPasswordFile)
			return "Basic " + base64.StdEncoding.EncodeToString([]byte(cfg.NotifyUsername+":"+password)), err
		}, nil
	}
	return nil, nil
}

// follow runs the notifier beside the incident stage.
func (s *Service) follow(ctx context.Context, f *consumer.Follower) {
	if live, ok := f.Stage.(*incident.Stage); ok {
		s.notifier.Run(ctx, f, live.Pulse)
	}
}
