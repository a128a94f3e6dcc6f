package config

import (
	"strings"
	"testing"
)

func TestTheAdvertisedURLIsChecked(t *testing.T) {
	for text, good := range map[string]bool{
		"": true, "http://10.0.0.7:8080": true, "https://lintel-0.example/lintel/": true, "http://[fd00::7]:8080": true,
		"10.0.0.7:8080": false, "lintel:8080": false, "http://:8080": false, "http://0.0.0.0:8080": false, "http://$(POD_IP):x": false,
		"http://me:secret@a.example": false, "http://a.example?token=secret": false,
	} {
		t.Setenv("LINTEL_ADVERTISED_URL", text)
		_, err := Load()
		if good != (err == nil) || (err != nil && (!strings.Contains(err.Error(), "LINTEL_ADVERTISED_URL") || strings.Contains(err.Error(), "secret"))) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}
