// Package secret reads the files that hold passwords, tokens and certificates.
//
// Each function takes the name of the setting or flag that gave the path, for its errors. These never
// quote a file's content, nor a path that cannot be read, in case the secret itself was put in the setting.
package secret

import (
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// File returns a file's bytes.
func File(setting, path string) ([]byte, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("%s: cannot read the file that it names: %w", setting, errors.Unwrap(err))
	}
	return content, nil
}

// Text returns a file's text without a byte-order mark and the line breaks at its end. Any other character may be part of a password.
func Text(setting, path string) (string, error) {
	content, err := File(setting, path)
	text, marked := strings.CutPrefix(string(content), "\ufeff")
	if !marked { // Windows PowerShell writes UTF-16. What cannot be decoded becomes U+FFFD.
		text, _, _ = transform.String(textunicode.BOMOverride(transform.Nop), text)
	}
	return strings.TrimRight(text, "\r\n"), err
}

// Line is Text for a file that must have just one line that is not blank.
func Line(setting, path string) (string, error) {
	text, err := Text(setting, path)
	if err != nil {
		return "", err
	}
	lines := strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' })
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" })
	if len(lines) != 1 || strings.ContainsFunc(lines[0], unicode.IsControl) {
		return "", fmt.Errorf("%s: the file must hold the secret alone, on one line of UTF-8 text", setting)
	}
	return lines[0], nil
}

// Roots adds the certificates of a PEM file to a pool, or to an empty one if that is nil.
func Roots(setting, path string, pool *x509.CertPool) (*x509.CertPool, error) {
	pem, err := File(setting, path)
	if err != nil {
		return nil, err
	}
	if pool == nil {
		pool = x509.NewCertPool()
	}
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s: %s holds no PEM certificate", setting, path)
	}
	return pool, nil
}
