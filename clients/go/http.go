package grantd

import (
	"context"
	"encoding/json"
	"errors"
	"log"
	"net/http"
)

// Guard makes middleware for net/http.
type Guard struct {
	Client *Client
	// User says who the user is. Nobody is a 401.
	User func(*http.Request) string
	// Scope may pick the request's tenant or session, with the client's With methods.
	Scope func(*Client, *http.Request) *Client
}

type accessKey struct{}

// Require returns middleware that requires an action on the model's object. The handler behind it
// gets the user's access from AccessFrom.
func (g Guard) Require(action Action, model *Model) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			user := g.User(r)
			if user == "" {
				writeJSON(w, http.StatusUnauthorized, Row{"error": "unauthenticated"})
				return
			}
			client := g.Client
			if g.Scope != nil {
				client = g.Scope(client, r)
			}
			access, err := client.Access(r.Context(), user, model)
			if err == nil {
				err = access.Require(action)
			}
			if err != nil {
				WriteError(w, err)
				return
			}
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), accessKey{}, access)))
		})
	}
}

// Handle puts a handler behind Require. The handler is given the access, and WriteError answers
// for an error that it returns.
func (g Guard) Handle(
	action Action, model *Model, handler func(http.ResponseWriter, *http.Request, *Access) error,
) http.Handler {
	return g.Require(action, model)(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := handler(w, r, AccessFrom(r.Context())); err != nil {
			WriteError(w, err)
		}
	}))
}

// AccessFrom returns what Require left in a request's context, or nil outside of it.
func AccessFrom(ctx context.Context) *Access {
	access, _ := ctx.Value(accessKey{}).(*Access)
	return access
}

// WriteError answers a denial with 403, no answer from grantd with 503, and any other error with
// 500. The cause of the last two goes to the log, and not to the user.
func WriteError(w http.ResponseWriter, err error) {
	var denied *DeniedError
	var noAnswer *NoAnswerError
	switch {
	case errors.As(err, &denied):
		fields := append([]string{}, denied.Fields...)
		writeJSON(w, http.StatusForbidden, Row{"error": "forbidden", "fields": fields})
	case errors.As(err, &noAnswer):
		log.Print(err)
		writeJSON(w, http.StatusServiceUnavailable, Row{"error": "unavailable"})
	default:
		log.Print(err)
		writeJSON(w, http.StatusInternalServerError, Row{"error": "internal"})
	}
}

func writeJSON(w http.ResponseWriter, status int, body Row) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// If this fails, the user has hung up.
	_ = json.NewEncoder(w).Encode(body)
}
