package natsio

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/groundswell/groundswell/internal/testkit/natstest"
)

func writeFile(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, data, 0o600))
	return path
}

func mutualTLS(t *testing.T) (s *natstest.Server, certFile, keyFile string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{
		NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	cert := pem.EncodeToMemory(&pem.Block{
		Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, public, private)),
	})
	key := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))})
	pool := x509.NewCertPool()
	pool.AppendCertsFromPEM(cert)
	return natstest.Start(t, func(o *server.Options) {
		o.TLSTimeout, o.TLSConfig = 30, &tls.Config{
			Certificates: []tls.Certificate{must(tls.X509KeyPair(cert, key))},
			ClientCAs:    pool, ClientAuth: tls.RequireAndVerifyClientCert,
		}
	}), writeFile(t, cert), writeFile(t, key)
}

func operatorMode(t *testing.T) (s *natstest.Server, credentialsFile string) {
	operator, resolver := must(nkeys.CreateOperator()), &server.MemAccResolver{}
	account := func(storage int64) nkeys.KeyPair {
		pair := must(nkeys.CreateAccount())
		claims := jwt.NewAccountClaims(must(pair.PublicKey()))
		claims.Limits.DiskStorage = storage
		check(t, resolver.Store(claims.Subject, must(claims.Encode(operator))))
		return pair
	}
	system, user := account(0), must(nkeys.CreateUser())
	token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account(-1)))
	return natstest.Start(t, func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver = []string{must(operator.PublicKey())}, resolver
		o.SystemAccount = must(system.PublicKey())
	}), writeFile(t, must(jwt.FormatUserConfig(token, must(user.Seed()))))
}

func TestCheckTellsFailuresApartAndKeepsSecrets(t *testing.T) {
	t.Parallel()
	login := func(s *natstest.Server, who string) string { return strings.Replace(s.URL(), "//", "//"+who+"@", 1) }
	password := natstest.Start(t, func(o *server.Options) { o.Username, o.Password = "ann", "s3cret" })
	token := natstest.Start(t, func(o *server.Options) { o.Authorization = "s3cret" })
	plain := natstest.Start(t, func(o *server.Options) { o.JetStream = false })
	fence, cert, key := mutualTLS(t)
	operator, credentials := operatorMode(t)
	gone := natstest.Start(t)
	gone.Stop()
	for _, c := range []struct {
		options Options
		want    error
	}{
		{Options{URL: login(password, "ann:s3cret")}, nil},
		{Options{URL: login(password, "ann:s3cret2")}, ErrLogin},
		{Options{URL: login(token, "s3cret")}, nil},
		{Options{URL: token.URL(), Token: "s3cret"}, nil},
		{Options{URL: token.URL(), Token: "s3cret2"}, ErrLogin},
		{Options{URL: plain.URL()}, ErrNoJetStream},
		{Options{URL: plain.URL(), CAFile: cert}, ErrTLS},
		{Options{URL: fence.URL(), CAFile: cert, CertFile: cert, KeyFile: key}, nil},
		{Options{URL: fence.URL()}, ErrTLS},
		{Options{URL: operator.URL(), CredentialsFile: credentials}, nil},
		{Options{URL: operator.URL()}, ErrLogin},
		{Options{URL: operator.URL(), CredentialsFile: credentials + "x"}, os.ErrNotExist},
		{Options{URL: login(gone, "ann:s3cret")}, ErrUnreachable},
	} {
		version, err := Check(bounded(t), c.options)
		if !errors.Is(err, c.want) || (err == nil && version != server.VERSION) {
			t.Errorf("%v: version %q and error %v, want %v", c.options, version, err, c.want)
		}
		var shown strings.Builder
		slog.New(slog.NewJSONHandler(&shown, nil)).Info("", "options", c.options)
		fmt.Fprintf(&shown, "%v %+v %#v", err, c.options, c.options)
		if strings.Contains(shown.String(), "s3cret") {
			t.Errorf("a secret shows in %s", &shown)
		}
	}
	if _, err := Connect(bounded(t), Options{URL: token.URL()}); !errors.Is(err, ErrLogin) {
		t.Errorf("Connect without the token: %v", err)
	}
}

func FuzzPasswordsAreRedacted(f *testing.F) {
	for _, password := range []string{"", "@", "/", "%zz", ",", "#", " ", "://", "?"} {
		f.Add(password)
	}
	f.Fuzz(func(t *testing.T, middle string) {
		if nextURL.MatchString(middle) {
			t.Skip("this is two URLs")
		}
		login := "ann:s3cret" + middle + "s3cret@127.0.0.1"
		for _, url := range []string{login, "nats://" + login, "nats://" + login + ", tls://" + login} {
			if shown := fmt.Sprint(Redact(url), Options{URL: url, Graph: "g"}.validate()); strings.Contains(shown, "s3cret") {
				t.Fatal(shown)
			}
		}
	})
}

func TestNamesAndVersions(t *testing.T) {
	for _, name := range []string{"", "a.b", "*", ">", "a b", "张伟", "a/b", "a\n", strings.Repeat("a", 65)} {
		if ValidateGraph(name) == nil {
			t.Errorf("graph name %q was accepted", name)
		}
	}
	versions := map[string]bool{"1.4.1": true, "2.8.4": true, "2.9.10": false, "2.15.3": false, "3.0.0": false}
	for version, want := range versions {
		if tooOld(version) != want {
			t.Errorf("tooOld(%s) is %v", version, !want)
		}
	}
}

func TestGraphsDoNotCollide(t *testing.T) {
	t.Parallel()
	url, ctx := natstest.Start(t).URL(), bounded(t)
	for _, graph := range []string{"a", "a-results", "a-shares", "a_", "a-"} {
		p := must(connect(t, Options{URL: url, Graph: graph}).Publisher(ctx, PublisherOptions{}))
		if last, _ := p.Last(); last != nil {
			t.Errorf("graph %s starts at epoch %d", graph, last.Epoch)
		}
		check(t, p.Publish(ctx, epoch(1, 1)))
		shares(t, p)
	}
}
