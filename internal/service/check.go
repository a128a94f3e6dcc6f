package service

import (
	"context"
	"errors"
	"slices"
	"syscall"

	"lintel/internal/config"
	"lintel/internal/consumer"
	"lintel/internal/kafka/client"
	"lintel/internal/kafka/topics"
)

// CheckSettings returns the faults in all that the settings name: the model, rules, mapping, receivers,
// certificates and credentials. It contacts nobody, and takes a Config that came with an error.
func CheckSettings(cfg *config.Config) error {
	usable := *cfg
	usable.Brokers, usable.InputTopics = append(slices.Clone(cfg.Brokers), ""), append(slices.Clone(cfg.InputTopics), "") // either may be empty
	_, detection := DetectOptions(&usable)
	_, notification := NotifyOptions(&usable)
	_, transport := brokerTLS(&usable)
	_, signIn := brokerSASL(&usable)
	return errors.Join(detection, notification, transport, signIn)
}

// CheckGroup returns the error that the service would meet in its group, its transactions or its stored state.
func CheckGroup(ctx context.Context, cfg *config.Config, cluster *client.Cluster, l *topics.Layout) error {
	options, _, err := stages(cfg)
	if err != nil {
		return err
	}
	return consumer.Check(ctx, options, cluster, l)
}

// CheckHTTP tries the HTTP address. That it is taken is no error, since the service itself may have it.
func CheckHTTP(cfg *config.Config) (taken bool, err error) {
	if cfg.HTTPAddr == "" {
		return false, nil
	}
	listener, err := listenHTTP(cfg.HTTPAddr)
	if err == nil {
		return false, listener.Close()
	}
	if errors.Is(err, syscall.EADDRINUSE) {
		return true, nil
	}
	return false, err
}
