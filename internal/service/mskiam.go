package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/aws/aws-msk-iam-sasl-signer-go/signer"
	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"lintel/internal/config"
	"lintel/internal/kafka/client"
)

const mskIAM = "aws-msk-iam"

var mskHost = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com[.:]`)

// mskBearer is IAM access control for Amazon MSK: OAUTHBEARER with a signed request for a token. It contacts nobody yet.
func mskBearer(c *config.Config) (*client.Bearer, error) {
	region := c.AWSRegion
	if named := mskHost.FindStringSubmatch(strings.ToLower(c.Brokers[0])); region == "" && named != nil {
		region = named[1]
	}
	if region = cmp.Or(region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")); region == "" {
		return nil, errors.New("LINTEL_SASL_MECHANISM=aws-msk-iam needs LINTEL_AWS_REGION, since the broker's name does not tell the region")
	}
	return &client.Bearer{
		Issue:  func(ctx context.Context) (client.Token, error) { return mskToken(ctx, region) },
		Advice: fmt.Sprintf("that the IAM policy allows kafka-cluster:Connect, and that the cluster is in %s (LINTEL_AWS_REGION)", region),
	}, nil
}

// mskToken looks for credentials afresh, so that rotated ones are picked up.
func mskToken(ctx context.Context, region string) (client.Token, error) {
	settings, err := awsconfig.LoadDefaultConfig(ctx, awsconfig.WithRegion(region))
	if err != nil {
		return client.Token{}, fmt.Errorf("load the AWS settings: %w", err)
	}
	keys, err := settings.Credentials.Retrieve(ctx)
	if err != nil {
		cause, _, _ := strings.Cut(err.Error(), "{") // the SDK quotes a credential process's whole output
		return client.Token{}, fmt.Errorf("found no AWS credentials in the environment, a profile or a role: %s", cause)
	}
	value, expiry, err := signer.GenerateAuthTokenFromCredentialsProvider(ctx, region, credentials.StaticCredentialsProvider{Value: keys})
	token := client.Token{Value: value, Expiry: time.UnixMilli(expiry)}
	if keys.CanExpire && keys.Expires.Before(token.Expiry) {
		token.Expiry = keys.Expires
	}
	return token, err
}
