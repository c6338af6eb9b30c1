package login

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/credentials/processcreds"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/smithy-go/logging"
	"github.com/segmentio/kafka-go/sasl"
	mskiam "github.com/segmentio/kafka-go/sasl/aws_msk_iam_v2"
)

// roleSessionName names an assumed role's session, unless the user has named it. The
// SDK's default changes at each renewal, and MSK refuses a connection's next login under
// another name.
const roleSessionName = "streamd"

// mskRegion finds the region in a broker's name, such as b-1.a.b.c2.kafka.eu-west-1.amazonaws.com.
var mskRegion = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z]+(?:-[a-z]+)+-\d+)\.`)

// regionOf returns the region in the brokers' names, or "" if they give none.
func regionOf(brokers []string) string {
	if found := mskRegion.FindStringSubmatch(strings.Join(brokers, ",")); found != nil {
		return found[1]
	}
	return ""
}

// IAM is the AWS_MSK_IAM mechanism. It finds its credentials as every AWS SDK does.
type IAM struct{ cache[*mskiam.Mechanism] }

// NewIAM returns a mechanism that has no credentials yet. An empty region means the one
// in the brokers' names, or else that of the AWS configuration.
func NewIAM(region string, brokers []string) *IAM {
	region = cmp.Or(region, regionOf(brokers))
	fetch := func(ctx context.Context) (credential[*mskiam.Mechanism], error) { return fetchKeys(ctx, region) }
	return &IAM{cache[*mskiam.Mechanism]{issuer: "AWS credentials", fetch: fetch}}
}

// Name returns the mechanism's name in Kafka's handshake.
func (*IAM) Name() string { return "AWS_MSK_IAM" }

// Start begins a login, signed with the current keys.
func (m *IAM) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	signer, err := m.get(ctx)
	if err != nil {
		return nil, nil, err
	}
	return signer.Start(ctx)
}

// fetchKeys returns a signer with fresh keys. It reads the AWS configuration anew each
// time, so keys that another program rotates in a file need no restart.
func fetchKeys(ctx context.Context, region string) (keys credential[*mskiam.Mechanism], err error) {
	settings, err := config.LoadDefaultConfig(ctx, config.WithDefaultRegion(region), config.WithLogger(logging.Nop{}),
		config.WithAssumeRoleCredentialOptions(func(o *stscreds.AssumeRoleOptions) {
			o.RoleSessionName = cmp.Or(o.RoleSessionName, roleSessionName)
		}),
		config.WithWebIdentityRoleCredentialOptions(func(o *stscreds.WebIdentityRoleOptions) {
			o.RoleSessionName = cmp.Or(o.RoleSessionName, roleSessionName)
		}))
	if err != nil {
		return keys, err
	}
	region = cmp.Or(region, settings.Region)
	if region == "" {
		return keys, errors.New("the brokers' names give no region: set --kafka-aws-region or AWS_REGION")
	}
	found, err := settings.Credentials.Retrieve(ctx)
	if err != nil {
		return keys, describeAWSError(err)
	}
	keys.value = mskiam.NewMechanism(aws.Config{Region: region, Credentials: credentials.StaticCredentialsProvider{Value: found}})
	keys.secrets = []string{found.SecretAccessKey, found.SessionToken}
	if found.CanExpire {
		keys.expires = found.Expires
	}
	return keys, nil
}

// describeAWSError says why there are no keys.
func describeAWSError(err error) error {
	if _, ok := errors.AsType[*processcreds.ProviderError](err); ok { // The SDK's error may quote the program's output.
		return errors.New("the profile's credential_process failed, or did not print valid credentials; run it to see why")
	}
	return fmt.Errorf("none could be had from the environment, the AWS files, or a role: %w", err)
}
