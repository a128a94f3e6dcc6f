package config

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
)

func checkAdvertisedURL(text string) error {
	if text == "" {
		return nil
	}
	if strings.ContainsAny(text, "@?#") { // not echoed, since it may hold a password
		return errors.New("LINTEL_ADVERTISED_URL is given to the whole group, so it must have no credentials, query or fragment")
	}
	address, err := url.Parse(text)
	if err != nil || (address.Scheme != "http" && address.Scheme != "https") || address.Hostname() == "" || net.ParseIP(address.Hostname()).IsUnspecified() {
		return fmt.Errorf("LINTEL_ADVERTISED_URL is %q: it must be a URL at which other members reach this one, such as http://10.0.0.7:8080", text)
	}
	return nil
}
