package grantd

import (
	"context"
	"errors"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"grantd.example/grantd/grantdv1"
)

var errEmptyOrg = errors.New("grantd: the org is empty, which would ask the default org about another tenant's user")

// Client asks grantd. Make one for the process: goroutines can share it.
//
// The With methods return a client that shares the connection, so they suit a single request.
type Client struct {
	conn             *grpc.ClientConn
	timeout          time.Duration
	org              string
	minRevision      uint64
	epoch            uint64
	activated        []string
	useDerivedShares bool
	// A mistake in a With method, which every call then reports.
	mistake error
}

// New returns a client. It does not wait for the server, which WaitReady does.
func New(config Config) (*Client, error) {
	conn, err := dial(config)
	if err != nil {
		return nil, err
	}
	client := &Client{conn: conn, timeout: config.Timeout, org: orVariable(config.Org, "GRANTD_ORG")}
	if client.timeout == 0 {
		client.timeout = time.Second
	}
	return client, nil
}

// Close closes the connection, also for the clients that share it.
func (c *Client) Close() error {
	return c.conn.Close()
}

// WithOrg returns a client for one tenant.
func (c *Client) WithOrg(org string) *Client {
	scoped := *c
	scoped.org = org
	if org == "" {
		scoped.mistake = errEmptyOrg
	}
	return &scoped
}

// WithRevision returns a client that is answered from this revision or a later one. The epoch
// may be 0.
func (c *Client) WithRevision(revision, epoch uint64) *Client {
	scoped := *c
	scoped.minRevision = revision
	scoped.epoch = epoch
	return &scoped
}

// WithActivated returns a client for a session in which these sets and groups are active.
func (c *Client) WithActivated(names ...string) *Client {
	scoped := *c
	scoped.activated = names
	return &scoped
}

// WithDerivedShares returns a client that counts the share rows that Salesforce derives, in place
// of the org's sharing rules.
func (c *Client) WithDerivedShares() *Client {
	scoped := *c
	scoped.useDerivedShares = true
	return &scoped
}

// WithTimeout returns a client whose calls have another deadline.
func (c *Client) WithTimeout(timeout time.Duration) *Client {
	scoped := *c
	scoped.timeout = timeout
	return &scoped
}

// Scope is this client's scope, for the requests of a stream.
func (c *Client) Scope() *grantdv1.Scope {
	if c.org == "" && c.minRevision == 0 && c.epoch == 0 {
		return nil
	}
	return &grantdv1.Scope{Org: c.org, MinRevision: c.minRevision, Epoch: c.epoch}
}

// Invoke makes a unary call, with this client's credentials, deadline and errors. With NewStream
// it lets any generated stub use the client: grantdv1.NewRecordServiceClient(client).
func (c *Client) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	if c.mistake != nil {
		return c.mistake
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	if err := c.conn.Invoke(ctx, method, c.withScope(request), response, options...); err != nil {
		failure := status.Convert(err)
		return &NoAnswerError{Code: failure.Code(), Message: failure.Message(), cause: err}
	}
	return nil
}

// NewStream opens a stream. It has no deadline of its own, and its requests state their own Scope.
func (c *Client) NewStream(
	ctx context.Context, stream *grpc.StreamDesc, method string, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	if c.mistake != nil {
		return nil, c.mistake
	}
	return c.conn.NewStream(ctx, stream, method, options...)
}

// withScope returns a request in which this client's scope fills in what its own leaves out.
func (c *Client) withScope(request any) any {
	scope := c.Scope()
	message, scoped := request.(interface {
		proto.Message
		GetScope() *grantdv1.Scope
	})
	if scope == nil || !scoped {
		return request
	}
	if own := message.GetScope(); own != nil {
		proto.Merge(scope, own)
	}
	// The caller's request stays as it is, and the copy shares its other fields.
	copied := message.ProtoReflect().New()
	message.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, value protoreflect.Value) bool {
		copied.Set(field, value)
		return true
	})
	copied.Set(copied.Descriptor().Fields().ByName("scope"), protoreflect.ValueOfMessage(scope.ProtoReflect()))
	return copied.Interface()
}

// WaitReady waits until grantd has loaded its orgs, or the context ends. Call it at start-up,
// since a sidecar may start after its service.
func (c *Client) WaitReady(ctx context.Context) error {
	health := grpc_health_v1.NewHealthClient(c.conn)
	cause := "it is still loading"
	for {
		answer, err := health.Check(ctx, &grpc_health_v1.HealthCheckRequest{})
		if answer.GetStatus() == grpc_health_v1.HealthCheckResponse_SERVING {
			return nil
		}
		if err != nil && ctx.Err() == nil {
			cause = status.Convert(err).Message()
		}
		select {
		case <-ctx.Done():
			return &NoAnswerError{Code: codes.DeadlineExceeded, Message: "not ready: " + cause, cause: ctx.Err()}
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (c *Client) authorization() grantdv1.AuthorizationServiceClient {
	return grantdv1.NewAuthorizationServiceClient(c)
}

func (c *Client) sharing() grantdv1.SharingServiceClient {
	return grantdv1.NewSharingServiceClient(c)
}
