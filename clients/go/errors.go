package grantd

import (
	"fmt"

	"google.golang.org/grpc/codes"
)

// DeniedError says that grantd answered, and the user may not do this. Over HTTP it is a 403.
type DeniedError struct {
	// Reason is "NOT_GRANTED", "UNKNOWN_USER" and so on.
	Reason string
	// Fields are the keys that were refused, in the caller's spelling.
	Fields  []string
	message string
}

func (e *DeniedError) Error() string {
	return e.message
}

// NoAnswerError says that grantd was down, late or stale, or refused the call. Nothing is
// allowed. Over HTTP it is a 503.
type NoAnswerError struct {
	Code    codes.Code
	Message string
	cause   error
}

func (e *NoAnswerError) Error() string {
	return fmt.Sprintf("grantd gave no answer: %s: %s", e.Code, e.Message)
}

// Unwrap gives gRPC's own error.
func (e *NoAnswerError) Unwrap() error {
	return e.cause
}
