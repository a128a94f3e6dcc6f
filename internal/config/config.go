// Package config reads and checks the settings, which come from the environment. It holds
// values only: package service builds things from them.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"lintel/internal/input/decode"
	"lintel/internal/kafka/batch"
	"lintel/internal/message"
	"lintel/internal/series"
)

// Config holds every setting. The tags give names in full: with a prefix, envconfig would
// fall back to bare names such as GROUP. `shown` is a default that Load works out.
type Config struct {
	Brokers          List   `envconfig:"LINTEL_BROKERS" default:"localhost:9092" desc:"comma-separated host:port"`
	Group            string `envconfig:"LINTEL_GROUP" default:"lintel" desc:"consumer group; also starts every transactional id"`
	InputTopic       string `envconfig:"LINTEL_INPUT_TOPIC" default:"metrics" desc:"where metrics arrive; comma-separated for several"`
	PredictionsTopic string `envconfig:"LINTEL_PREDICTIONS_TOPIC" default:"lintel.predictions" desc:"empty turns predictions off"`
	AnomaliesTopic   string `envconfig:"LINTEL_ANOMALIES_TOPIC" default:"lintel.anomalies" desc:"anomaly events"`
	IncidentsTopic   string `envconfig:"LINTEL_INCIDENTS_TOPIC" shown:"<group>.incidents" desc:"empty turns incidents off"`
	EpisodesTopic    string `envconfig:"LINTEL_EPISODES_TOPIC" shown:"<group>.episodes" desc:"the internal topic of the incident stage"`
	DeadLetterTopic  string `envconfig:"LINTEL_DEAD_LETTER_TOPIC" default:"lintel.dead-letter" desc:"records that could not be used"`
	CheckpointTopic  string `envconfig:"LINTEL_CHECKPOINT_TOPIC" shown:"<group>.checkpoints" desc:"the state; compacted"`
	RequestsTopic    string `envconfig:"LINTEL_REQUESTS_TOPIC" shown:"<group>.requests" desc:"the internal topic of backfill and reset; empty turns them off"`
	Partitions       int    `envconfig:"LINTEL_PARTITIONS" shown:"the broker's" desc:"of the input topic, if it has to be created"`
	Replicas         int    `envconfig:"LINTEL_REPLICATION_FACTOR" shown:"the broker's" desc:"of topics that have to be created"`
	Start            string `envconfig:"LINTEL_START" default:"earliest" desc:"or latest; where a new group begins"`

	CommitInterval     Duration          `envconfig:"LINTEL_COMMIT_INTERVAL" default:"100ms" desc:"how often outputs are committed"`
	CheckpointInterval Span              `envconfig:"LINTEL_CHECKPOINT_INTERVAL" default:"5m..6h" desc:"how often state is saved, besides on a clean stop; within a range, once the input outweighs it"`
	SessionTimeout     Duration          `envconfig:"LINTEL_SESSION_TIMEOUT" default:"30s" desc:"how long a dead process keeps its partitions"`
	Compression        batch.Compression `envconfig:"LINTEL_COMPRESSION" default:"none" desc:"or gzip, snappy, lz4, zstd; for all that is written"`

	Model          string   `envconfig:"LINTEL_MODEL" default:"auto" desc:"or paper, or a JSON file of candidates"`
	Alerts         string   `envconfig:"LINTEL_ALERTS" default:"calibrated" desc:"or raw: every 3-sigma outlier and changepoint"`
	Sensitivity    float64  `envconfig:"LINTEL_SENSITIVITY" desc:"0.1 to 10; higher finds more, with more false alerts"`
	Timezone       Zone     `envconfig:"LINTEL_TIMEZONE" default:"UTC" desc:"of daily and weekly seasons, such as Europe/Berlin"`
	NewNormalAfter Duration `envconfig:"LINTEL_NEW_NORMAL_AFTER" default:"24h" desc:"how long a series must stay moved for that to be its new normal"`
	Rules          string   `envconfig:"LINTEL_RULES" desc:"YAML file of per-series rules"`

	IncidentSplitBy List `envconfig:"LINTEL_INCIDENT_SPLIT_BY" desc:"labels that an incident never spans, such as team,env"`

	AlertmanagerURLs   URLs             `envconfig:"LINTEL_ALERTMANAGER_URLS" desc:"comma-separated; each gets every alert"`
	WebhookURL         Secret           `envconfig:"LINTEL_WEBHOOK_URL" desc:"gets the incident messages that are worth sending"`
	NotifySeverity     message.Severity `envconfig:"LINTEL_NOTIFY_SEVERITY" default:"warning" desc:"the least that is sent: info, warning or critical"`
	NotifyMaxAge       Duration         `envconfig:"LINTEL_NOTIFY_MAX_AGE" default:"1h" desc:"nothing is announced while the points' clock lags by more"`
	NotifyNoInputAfter Duration         `envconfig:"LINTEL_NOTIFY_NO_INPUT_AFTER" default:"15m" desc:"says so when the whole input has stopped this long; 0 never does"`
	NotifyTokenFile    string           `envconfig:"LINTEL_NOTIFY_TOKEN_FILE" desc:"a file with a bearer token for the receivers"`
	NotifyUsername     string           `envconfig:"LINTEL_NOTIFY_USERNAME" desc:"the user, for basic authentication instead"`
	NotifyPasswordFile string           `envconfig:"LINTEL_NOTIFY_PASSWORD_FILE" desc:"a file with that user's password"`
	NotifyCAFile       string           `envconfig:"LINTEL_NOTIFY_CA_FILE" shown:"the system's" desc:"PEM certificates to trust for the receivers"`
	ExternalURL        string           `envconfig:"LINTEL_EXTERNAL_URL" desc:"where people reach the page, for links in notifications"`

	Format     string   `envconfig:"LINTEL_FORMAT" default:"auto" desc:"forces one input format"`
	Mapping    string   `envconfig:"LINTEL_MAPPING" desc:"YAML file that says where JSON objects have their samples"`
	Rekey      bool     `envconfig:"LINTEL_REKEY" default:"false" desc:"true for input whose series are scattered over partitions"`
	RekeyTopic string   `envconfig:"LINTEL_REKEY_TOPIC" shown:"<group>.rekeyed" desc:"the internal topic of the rekey stage"`
	RekeyWait  Duration `envconfig:"LINTEL_REKEY_WAIT" default:"1s" desc:"how long the rekey stage waits for earlier points"`

	RegistryURL          Secret `envconfig:"LINTEL_SCHEMA_REGISTRY_URL" desc:"for records in Confluent's framing; comma-separated for several"`
	RegistryUsername     string `envconfig:"LINTEL_SCHEMA_REGISTRY_USERNAME" desc:"the user or API key"`
	RegistryPassword     Secret `envconfig:"LINTEL_SCHEMA_REGISTRY_PASSWORD" desc:"its password or secret"`
	RegistryPasswordFile string `envconfig:"LINTEL_SCHEMA_REGISTRY_PASSWORD_FILE" desc:"a file that holds it instead"`
	RegistryCAFile       string `envconfig:"LINTEL_SCHEMA_REGISTRY_CA_FILE" shown:"the system's" desc:"PEM certificates to trust"`
	RegistryCertFile     string `envconfig:"LINTEL_SCHEMA_REGISTRY_CERT_FILE" desc:"PEM client certificate, for mutual TLS"`
	RegistryKeyFile      string `envconfig:"LINTEL_SCHEMA_REGISTRY_KEY_FILE" desc:"its PEM key"`

	MaxSeries  int      `envconfig:"LINTEL_MAX_SERIES" default:"1000000" desc:"for one process"`
	SeriesTTL  Duration `envconfig:"LINTEL_SERIES_TTL" default:"30d" desc:"idle series are forgotten; 0 keeps them"`
	MaxExposed int      `envconfig:"LINTEL_MAX_EXPOSED" default:"1000" desc:"how many series one process exposes to Prometheus, of those that rules choose"`
	Workers    int      `envconfig:"LINTEL_WORKERS" shown:"all cores" desc:"how many cores a partition's series are spread over"`

	HTTPAddr      string `envconfig:"LINTEL_HTTP_ADDR" default:"127.0.0.1:8080" desc:"health, metrics, the page and its API; empty turns it off"`
	AdvertisedURL string `envconfig:"LINTEL_ADVERTISED_URL" shown:"this member's address" desc:"where the group's other members reach this one's API"`
	LogLevel      string `envconfig:"LINTEL_LOG_LEVEL" default:"info" desc:"or debug, warn, error"`
	LogFormat     string `envconfig:"LINTEL_LOG_FORMAT" default:"auto" desc:"or json, console; auto is console on a terminal"`

	TLSEnabled       bool   `envconfig:"LINTEL_TLS_ENABLED" default:"false" desc:"implied by any other TLS setting"`
	TLSCAFile        string `envconfig:"LINTEL_TLS_CA_FILE" shown:"the system's" desc:"PEM certificates to trust"`
	TLSCertFile      string `envconfig:"LINTEL_TLS_CERT_FILE" desc:"PEM client certificate, for mutual TLS"`
	TLSKeyFile       string `envconfig:"LINTEL_TLS_KEY_FILE" desc:"its PEM key"`
	TLSServerName    string `envconfig:"LINTEL_TLS_SERVER_NAME" shown:"the broker's host" desc:"the name to expect in brokers' certificates"`
	SASLMechanism    string `envconfig:"LINTEL_SASL_MECHANISM" desc:"plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam"`
	SASLUsername     string `envconfig:"LINTEL_SASL_USERNAME" desc:"the SASL user"`
	SASLPassword     Secret `envconfig:"LINTEL_SASL_PASSWORD" desc:"the SASL password"`
	SASLPasswordFile string `envconfig:"LINTEL_SASL_PASSWORD_FILE" desc:"a file that holds it instead"`
	AWSRegion        string `envconfig:"LINTEL_AWS_REGION" shown:"the broker's" desc:"of an MSK cluster, for aws-msk-iam"`
	OAuth

	InputTopics List  `ignored:"true"` // InputTopic, taken apart
	NoIncidents error `ignored:"true"` // why they are off although nobody asked for that
	NoRequests  error `ignored:"true"` // likewise, for backfill and reset
}

// OAuth holds the settings of the mechanism oauthbearer.
type OAuth struct {
	TokenURL         Secret `envconfig:"LINTEL_OAUTH_TOKEN_URL" desc:"the issuer's endpoint for client credentials"`
	ClientID         string `envconfig:"LINTEL_OAUTH_CLIENT_ID" desc:"the client to sign in as"`
	ClientSecret     Secret `envconfig:"LINTEL_OAUTH_CLIENT_SECRET" desc:"its secret"`
	ClientSecretFile string `envconfig:"LINTEL_OAUTH_CLIENT_SECRET_FILE" desc:"a file that holds it instead"`
	Scope            string `envconfig:"LINTEL_OAUTH_SCOPE" desc:"scopes to ask for, with spaces between them"`
	Audience         string `envconfig:"LINTEL_OAUTH_AUDIENCE" desc:"the audience to ask for, if the issuer wants one"`
	CAFile           string `envconfig:"LINTEL_OAUTH_CA_FILE" shown:"the system's" desc:"PEM certificates to trust for the issuer"`
	TokenFile        string `envconfig:"LINTEL_OAUTH_TOKEN_FILE" desc:"a file with a token that something else renews, instead of an issuer"`
	Extensions       string `envconfig:"LINTEL_OAUTH_EXTENSIONS" desc:"comma-separated name=value, sent to brokers with the token"`
}

// Load reads the environment. Its error has a line for each setting at fault. The Config that
// comes with an error is only good for finding more faults, in the files that it names.
func Load() (*Config, error) {
	c := &Config{Sensitivity: series.DefaultSensitivity}
	wrong := []error{c.read()}
	if c.CheckpointTopic == "" {
		c.CheckpointTopic = c.Group + ".checkpoints"
	}
	if c.RekeyTopic == "" {
		c.RekeyTopic = c.Group + ".rekeyed"
	}
	if c.InputTopics = split(c.InputTopic); len(c.InputTopics) > 1 {
		if _, chosen := os.LookupEnv("LINTEL_REKEY"); chosen && !c.Rekey {
			wrong = append(wrong, errors.New("LINTEL_INPUT_TOPIC names several topics, which are read by way of the rekey stage, but LINTEL_REKEY is false"))
		}
		c.Rekey = true
	}
	c.defaultIncidents()
	c.defaultRequests()
	if c.Workers == 0 {
		c.Workers = runtime.GOMAXPROCS(0)
	}
	wrong = append(wrong, c.checkBrokers(), c.checkHTTP(), c.checkTopics(), c.checkChoices(), c.checkNumbers())
	return c, errors.Join(wrong...)
}

// defaultIncidents names the incident stage's topics. Settings that worked before there were incidents
// must go on working, so default names that cannot be used turn incidents off.
func (c *Config) defaultIncidents() {
	_, chosen := os.LookupEnv("LINTEL_INCIDENTS_TOPIC")
	if !chosen {
		c.IncidentsTopic = c.Group + ".incidents"
	}
	chosen = chosen || c.EpisodesTopic != ""
	c.EpisodesTopic = cmp.Or(c.EpisodesTopic, c.Group+".episodes")
	if err := c.checkTopics(); err != nil && !chosen {
		c.IncidentsTopic, c.NoIncidents = "", fmt.Errorf("incidents are off until LINTEL_INCIDENTS_TOPIC and LINTEL_EPISODES_TOPIC name their topics: %w", err)
	}
}

// defaultRequests does the same for the topic of backfill and reset.
func (c *Config) defaultRequests() {
	if _, chosen := os.LookupEnv("LINTEL_REQUESTS_TOPIC"); chosen {
		return
	}
	c.RequestsTopic = c.Group + ".requests"
	if err := c.checkTopics(); err != nil {
		c.RequestsTopic, c.NoRequests = "", fmt.Errorf("backfill and reset are off until LINTEL_REQUESTS_TOPIC names their topic: %w", err)
	}
}

func (c *Config) checkBrokers() error {
	if len(c.Brokers) == 0 {
		return errors.New("LINTEL_BROKERS is empty: it needs at least one host:port")
	}
	for _, broker := range c.Brokers {
		if strings.Contains(broker, "@") { // not echoed, since it may hold a password
			return errors.New("LINTEL_BROKERS must be host:port without credentials; those go in LINTEL_SASL_*")
		}
		if !isHostPort(broker) {
			return fmt.Errorf("LINTEL_BROKERS has %q: it must be host:port, such as localhost:9092", broker)
		}
	}
	return nil
}

func (c *Config) checkHTTP() error {
	if c.HTTPAddr != "" && !isHostPort(c.HTTPAddr) {
		return fmt.Errorf("LINTEL_HTTP_ADDR is %q: it must be host:port, such as 127.0.0.1:8080, or empty", c.HTTPAddr)
	}
	return checkAdvertisedURL(c.AdvertisedURL)
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil || strings.Contains(host, "/") {
		return false
	}
	_, err = strconv.ParseUint(port, 10, 16)
	return err == nil
}

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func (c *Config) checkTopics() error {
	if c.Group == "" {
		return errors.New("LINTEL_GROUP is empty")
	}
	topics := [][2]string{
		{"LINTEL_ANOMALIES_TOPIC", c.AnomaliesTopic},
		{"LINTEL_DEAD_LETTER_TOPIC", c.DeadLetterTopic},
		{"LINTEL_CHECKPOINT_TOPIC", c.CheckpointTopic},
	}
	if len(c.InputTopics) == 0 {
		return errors.New("LINTEL_INPUT_TOPIC is empty")
	}
	for _, name := range c.InputTopics {
		topics = append(topics, [2]string{"LINTEL_INPUT_TOPIC", name})
	}
	if c.PredictionsTopic != "" {
		topics = append(topics, [2]string{"LINTEL_PREDICTIONS_TOPIC", c.PredictionsTopic})
	}
	if c.IncidentsTopic != "" {
		topics = append(topics, [2]string{"LINTEL_INCIDENTS_TOPIC", c.IncidentsTopic}, [2]string{"LINTEL_EPISODES_TOPIC", c.EpisodesTopic})
	}
	if c.RequestsTopic != "" {
		topics = append(topics, [2]string{"LINTEL_REQUESTS_TOPIC", c.RequestsTopic})
	}
	if c.Rekey {
		topics = append(topics, [2]string{"LINTEL_REKEY_TOPIC", c.RekeyTopic})
	}
	var wrong []error
	usedBy := map[string]string{}
	for _, t := range topics {
		setting, name := t[0], t[1]
		switch other := usedBy[name]; {
		case !topicName.MatchString(name):
			wrong = append(wrong, fmt.Errorf("%s is %q: a topic's name is 1 to 249 letters, digits, dots, dashes and underscores", setting, name))
		case other == setting:
			wrong = append(wrong, fmt.Errorf("%s names %q twice", setting, name))
		case other != "":
			wrong = append(wrong, fmt.Errorf("%s and %s are both %q: each needs a topic of its own", other, setting, name))
		}
		usedBy[name] = setting
	}
	return errors.Join(wrong...)
}

func (c *Config) checkChoices() error {
	choices := []struct {
		setting string
		value   *string
		allowed []string
	}{
		{"LINTEL_START", &c.Start, []string{"earliest", "latest"}},
		{"LINTEL_ALERTS", &c.Alerts, []string{"calibrated", "raw"}},
		{"LINTEL_FORMAT", &c.Format, decode.Formats()},
		{"LINTEL_LOG_LEVEL", &c.LogLevel, []string{"debug", "info", "warn", "error"}},
		{"LINTEL_LOG_FORMAT", &c.LogFormat, []string{"auto", "json", "console"}},
	}
	var wrong []error
	for _, choice := range choices {
		lower := strings.ToLower(*choice.value)
		if !slices.Contains(choice.allowed, lower) {
			wrong = append(wrong, fmt.Errorf("%s is %q: it must be one of %s", choice.setting, *choice.value, strings.Join(choice.allowed, ", ")))
			lower = choice.allowed[0] // so that it is not reported again where it is used
		}
		*choice.value = lower
	}
	return errors.Join(wrong...)
}

func (c *Config) checkNumbers() error {
	within := func(d Duration, low, high time.Duration) bool { return d.Duration >= low && d.Duration <= high }
	limits := []struct {
		setting string
		value   any
		ok      bool
		rule    string
	}{
		{"LINTEL_COMMIT_INTERVAL", c.CommitInterval, within(c.CommitInterval, time.Millisecond, time.Hour), "from 1ms to 1h"},
		{"LINTEL_CHECKPOINT_INTERVAL", c.CheckpointInterval, c.CheckpointInterval.Least > 0 && c.CheckpointInterval.Most >= c.CheckpointInterval.Least, "above 0, and a range must start with its shorter end"},
		{"LINTEL_SESSION_TIMEOUT", c.SessionTimeout, within(c.SessionTimeout, 100*time.Millisecond, 24*time.Hour), "from 100ms to 24h"},
		{"LINTEL_REKEY_WAIT", c.RekeyWait, within(c.RekeyWait, 0, time.Hour), "from 0 to 1h"},
		{"LINTEL_NEW_NORMAL_AFTER", c.NewNormalAfter, c.NewNormalAfter.Duration > 0, "above 0"},
		{"LINTEL_MAX_SERIES", c.MaxSeries, c.MaxSeries > 0, "at least 1"},
		{"LINTEL_MAX_EXPOSED", c.MaxExposed, c.MaxExposed >= 0 && c.MaxExposed <= 100_000, "from 0 to 100000"},
		{"LINTEL_WORKERS", c.Workers, c.Workers > 0, "at least 1"},
		{"LINTEL_PARTITIONS", c.Partitions, c.Partitions >= 0 && c.Partitions <= 100_000, "from 1 to 100000"},
		{"LINTEL_REPLICATION_FACTOR", c.Replicas, c.Replicas >= 0 && c.Replicas <= 100, "from 1 to 100"},
	}
	var wrong []error
	for _, limit := range limits {
		if !limit.ok {
			wrong = append(wrong, fmt.Errorf("%s is %v: it must be %s", limit.setting, limit.value, limit.rule))
		}
	}
	if err := series.CheckSensitivity(c.Sensitivity); err != nil {
		wrong = append(wrong, fmt.Errorf("LINTEL_SENSITIVITY: %w", err))
	}
	return errors.Join(wrong...)
}

// DropSecurity clears the TLS and SASL settings, which are meant for some other cluster than the embedded one.
func (c *Config) DropSecurity() {
	c.TLSEnabled, c.TLSCAFile, c.TLSCertFile, c.TLSKeyFile, c.TLSServerName = false, "", "", "", ""
	c.SASLMechanism, c.SASLUsername, c.SASLPassword, c.SASLPasswordFile = "", "", "", ""
	c.AWSRegion, c.OAuth = "", OAuth{}
}
