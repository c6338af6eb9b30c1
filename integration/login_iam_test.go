//go:build unix

package integration

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	awsRegion = "eu-west-1"
	awsKeyID  = "MADEUPKEY"
	// awsRole is a configuration file that assumes a role with the made-up keys.
	awsRole = "[default]\nregion = " + awsRegion + "\nrole_arn = arn:aws:iam::000000000000:role/reader\nsource_profile = default\n"
	// changingName is a session name that assumeRole replaces with a new one each time.
	changingName = "changing"
)

// isolateFromAWS leaves a process to know of AWS only the made-up keys and the given configuration
// file. Its STS is a server of the test. So is its proxy, so that no HTTP request can leave the machine.
func isolateFromAWS(t testing.TB, secretKey, awsConfig string) func(*exec.Cmd) {
	keys := fmt.Sprintf("[default]\naws_access_key_id = %s\naws_secret_access_key = %s\n", awsKeyID, secretKey)
	sts := httptest.NewServer(http.HandlerFunc(assumeRole))
	t.Cleanup(sts.Close)
	return func(c *exec.Cmd) {
		c.Env = []string{
			"HOME=" + t.TempDir(), "AWS_EC2_METADATA_DISABLED=true",
			"AWS_CONFIG_FILE=" + writeFile(t, "config", awsConfig), "AWS_SHARED_CREDENTIALS_FILE=" + writeFile(t, "credentials", keys),
			"AWS_ENDPOINT_URL_STS=" + sts.URL, "HTTPS_PROXY=" + sts.URL, "HTTP_PROXY=" + sts.URL,
		}
	}
}

func (r *rig) runWithIAM(secretKey, awsConfig string, flags ...string) *process {
	return launch(r.t, isolateFromAWS(r.t, secretKey, awsConfig), r.args(append(flags, "--kafka-sasl", "aws-msk-iam")...)...)
}

// verifyIAM checks a login by working out its Signature Version 4 anew. Every secret key is the
// password. A session token has the form that assumeRole gives it.
func verifyIAM(login string) (principal string, expires time.Time, err error) {
	var fields map[string]string
	if err := json.Unmarshal([]byte(login), &fields); err != nil || fields["version"] != "2020_10_22" || fields["host"] != "127.0.0.1" {
		return "", expires, errors.New("malformed")
	}
	query := url.Values{"Action": {"kafka-cluster:Connect"}}
	for _, name := range []string{"Algorithm", "Credential", "Date", "Expires", "Security-Token", "SignedHeaders"} {
		if value := fields["x-amz-"+strings.ToLower(name)]; value != "" {
			query.Set("X-Amz-"+name, value)
		}
	}
	request := fmt.Sprintf("GET\n/\n%s\nhost:127.0.0.1\n\nhost\n%x", query.Encode(), sha256.Sum256(nil))
	day, _, _ := strings.Cut(fields["x-amz-date"], "T")
	scope := []string{day, awsRegion, "kafka-cluster", "aws4_request"}
	signed := fmt.Sprintf("AWS4-HMAC-SHA256\n%s\n%s\n%x", fields["x-amz-date"], strings.Join(scope, "/"), sha256.Sum256([]byte(request)))
	signature := []byte("AWS4" + password)
	for _, part := range append(scope, signed) {
		mac := hmac.New(sha256.New, signature)
		mac.Write([]byte(part))
		signature = mac.Sum(nil)
	}
	if hex.EncodeToString(signature) != fields["x-amz-signature"] {
		return "", expires, errors.New("access denied")
	}
	token := fields["x-amz-security-token"]
	if token == "" {
		return awsKeyID, time.Now().Add(time.Hour), nil
	}
	var millis int64
	_, err = fmt.Sscanf(token, password+"/%d/%s", &millis, &principal)
	return principal, time.UnixMilli(millis), err
}

// assumeRole answers as STS does. Its session token holds the expiry and the session's name.
func assumeRole(w http.ResponseWriter, r *http.Request) {
	expires := time.Now().Add(credentialLife)
	name := strings.Replace(r.PostFormValue("RoleSessionName"), changingName, fmt.Sprint(expires.UnixNano()), 1)
	fmt.Fprintf(w, `<AssumeRoleResponse><AssumeRoleResult><Credentials><AccessKeyId>MADEUPSESSION</AccessKeyId>
		<SecretAccessKey>%s</SecretAccessKey><SessionToken>%[1]s/%d/%s</SessionToken><Expiration>%s</Expiration>
		</Credentials></AssumeRoleResult></AssumeRoleResponse>`,
		password, expires.UnixMilli(), name, expires.UTC().Format(time.RFC3339Nano))
}

// newIAMRig also returns the flag that trusts its brokers.
func newIAMRig(t *testing.T) (*rig, *loginGate, []string) {
	c := newCertificate(t)
	gate := &loginGate{mechanism: "AWS_MSK_IAM", verify: verifyIAM, tls: &tls.Config{Certificates: c.config.Certificates}}
	r := newRig(t, kfake.ListenFn(gate.listen), kfake.SeedTopics(1, "rejected"))
	r.producer = r.client(kgo.DialTLSConfig(c.config))
	return r, gate, []string{"--kafka-tls-ca", c.cert}
}

func TestIAMWithStaticKeys(t *testing.T) {
	r, _, trust := newIAMRig(t)
	r.produce(30)
	inRegion := slices.Concat(trust, []string{"--kafka-aws-region", awsRegion})
	for want, p := range map[string]*process{
		"access denied":          r.runWithIAM(password+"-not", "", append(inRegion, "--data-dir", t.TempDir())...),
		"set --kafka-aws-region": r.runWithIAM(password, "", append(trust, "--data-dir", t.TempDir())...),
		"unknown authority":      r.runWithIAM(password, "", "--kafka-aws-region", awsRegion, "--data-dir", t.TempDir()), // TLS is implied.
	} {
		p.awaitProblem(want)
		r.checkNoSecret(p)
	}
	p := r.runWithIAM(password, "[default]\nregion = us-east-2\n", inRegion...)
	p.settled(30)
	r.checkNoSecret(p)
}

func TestIAMAcrossARolesExpiry(t *testing.T) {
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r, gate, trust := newIAMRig(t)
		p := r.runWithIAM(password, awsRole, slices.Concat(mode, trust, []string{"--kafka-dead-letter-topic", "rejected", "--log-level", "debug"})...)
		r.readAcrossExpiry(p, gate)
		r.checkNoSecret(p)
	})
}

// A role whose session gets a new name at each renewal is refused on the old connections.
func TestIAMWhenThePrincipalChanges(t *testing.T) {
	r, gate, trust := newIAMRig(t)
	p := r.runWithIAM(password, awsRole+"role_session_name = "+changingName+"\n", trust...)
	p.awaitReady()
	eventually(t, "a refusal", func() bool { return gate.faults.Load() > 0 })
	r.produce(30)
	p.settled(30)
	if log := p.log.String(); strings.Contains(log, "principal") {
		t.Error("the refusal was reported as a problem")
	}
}
