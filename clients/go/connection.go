package grantd

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
)

// Config says where grantd is and how to reach it. What is left empty comes from GRANTD_SERVER,
// GRANTD_ORG, GRANTD_TOKEN and the other variables that grantd itself reads.
type Config struct {
	// Address is HOST:PORT, https://HOST:PORT or unix:PATH.
	Address string
	Org     string
	// Timeout is each call's deadline, unless its context has an earlier one. The default is a second.
	Timeout time.Duration

	Token      string
	TokenFile  string
	ServerCA   string
	ClientCert string
	ClientKey  string

	// DialOptions come after the client's own, to add tracing for instance.
	DialOptions []grpc.DialOption
}

func orVariable(given, variable string) string {
	if given != "" {
		return given
	}
	return os.Getenv(variable)
}

func dial(config Config) (*grpc.ClientConn, error) {
	address := orVariable(config.Address, "GRANTD_SERVER")
	if address == "" {
		address = "127.0.0.1:50051"
	}
	network, place := splitAddress(address)
	authority := place
	if network == "unix" {
		authority = "localhost"
	}

	// By default gRPC waits up to two minutes between attempts, long after a sidecar is back.
	retry := backoff.DefaultConfig
	retry.BaseDelay = 100 * time.Millisecond
	retry.MaxDelay = 250 * time.Millisecond
	options := []grpc.DialOption{
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retry, MinConnectTimeout: 5 * time.Second}),
		// A dialer of our own also keeps the service's HTTPS_PROXY away from its sidecar.
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, place)
		}),
		// A filter for the head of a large org lists many owners.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(64 << 20)),
	}

	security, err := tlsConfig(config, address)
	if err != nil {
		return nil, err
	}
	if security != nil && network == "tcp" {
		options = append(options, grpc.WithTransportCredentials(credentials.NewTLS(security)))
	} else {
		// Its successor, like Dial's, is missing from the gRPC that Debian 12 ships.
		options = append(options, grpc.WithInsecure())
	}

	token, err := newBearer(config)
	if err != nil {
		return nil, err
	}
	if token != nil {
		options = append(options, grpc.WithPerRPCCredentials(token))
	}
	return grpc.Dial("passthrough:///"+authority, append(options, config.DialOptions...)...)
}

func splitAddress(address string) (network, place string) {
	if strings.HasPrefix(address, "unix:") {
		path := strings.TrimPrefix(address, "unix:")
		return "unix", strings.TrimPrefix(path, "//")
	}
	address = strings.TrimPrefix(address, "https://")
	address = strings.TrimPrefix(address, "http://")
	return "tcp", strings.TrimSuffix(address, "/")
}

// tlsConfig is nil where nothing asks for TLS.
func tlsConfig(config Config, address string) (*tls.Config, error) {
	authorities := orVariable(config.ServerCA, "GRANTD_SERVER_CA")
	certificate := orVariable(config.ClientCert, "GRANTD_CLIENT_CERT")
	key := orVariable(config.ClientKey, "GRANTD_CLIENT_KEY")
	if (certificate == "") != (key == "") {
		return nil, errors.New("grantd: ClientCert and ClientKey must be given together")
	}
	if !strings.HasPrefix(address, "https://") && authorities == "" && certificate == "" {
		return nil, nil
	}

	security := &tls.Config{MinVersion: tls.VersionTLS12}
	if authorities != "" {
		pem, err := os.ReadFile(authorities)
		if err != nil {
			return nil, fmt.Errorf("grantd: %w", err)
		}
		security.RootCAs = x509.NewCertPool()
		if !security.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("grantd: %s holds no certificate", authorities)
		}
	}
	if certificate != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return nil, fmt.Errorf("grantd: %w", err)
		}
		security.Certificates = []tls.Certificate{pair}
	}
	return security, nil
}

// bearer sends a token, and reads its file again once a second.
type bearer struct {
	file string

	mutex  sync.Mutex
	token  string
	readAt time.Time
}

// newBearer is nil where there is no token.
func newBearer(config Config) (*bearer, error) {
	token := new(bearer)
	if config.Token == "" {
		token.file = orVariable(config.TokenFile, "GRANTD_TOKEN_FILE")
	}
	if token.file != "" {
		return token, token.read()
	}
	text := orVariable(config.Token, "GRANTD_TOKEN")
	if text == "" {
		return nil, nil
	}
	return token, token.set(text)
}

func (b *bearer) read() error {
	b.readAt = time.Now()
	text, err := os.ReadFile(b.file)
	if err != nil {
		return fmt.Errorf("grantd: %w", err)
	}
	return b.set(string(text))
}

func (b *bearer) set(text string) error {
	text = strings.TrimSpace(text)
	unprintable := func(letter rune) bool { return letter < ' ' || letter > '~' }
	if text == "" || strings.IndexFunc(text, unprintable) >= 0 {
		return errors.New("grantd: the token must be one line of printable characters")
	}
	b.token = text
	return nil
}

func (b *bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.file != "" && time.Since(b.readAt) > time.Second {
		// A file that is caught in the middle of its rotation leaves the last token in use.
		_ = b.read()
	}
	return map[string]string{"authorization": "Bearer " + b.token}, nil
}

// RequireTransportSecurity is false, since a sidecar is reached over a socket or loopback.
func (b *bearer) RequireTransportSecurity() bool {
	return false
}
