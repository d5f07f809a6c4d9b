package grantd

import (
	"context"
	"fmt"
	"strings"

	"grantd.example/grantd/grantdv1"
)

// Check is one question of a batch.
type Check struct {
	User   string
	Action Action
	Target string
}

// Decision is the answer to one check.
type Decision struct {
	Allowed bool
	// Reason is "GRANTED", "NOT_GRANTED", "UNKNOWN_USER" and so on.
	Reason   string
	Revision uint64
	// Missing is what a record left out, and might have allowed it.
	Missing []string
}

// Check returns the decision, with its reason. The target is an object ("Account") or a field
// ("Account.Phone"). After Use it is a user permission ("ApiEnabled") or a setup entity
// ("CustomPermission Approve_Discount").
func (c *Client) Check(ctx context.Context, user string, action Action, target string) (Decision, error) {
	wanted, err := permission(action, target)
	if err != nil {
		return Decision{}, err
	}
	request := &grantdv1.CheckPermissionRequest{User: user, Permission: wanted, Activated: c.activated}
	answer, err := c.authorization().CheckPermission(ctx, request)
	if err != nil {
		return Decision{}, err
	}
	return Decision{Allowed: answer.Allowed, Reason: reasonName(answer.Reason), Revision: answer.Revision}, nil
}

// Can reports whether the user may. With an error it is false.
func (c *Client) Can(ctx context.Context, user string, action Action, target string) (bool, error) {
	decision, err := c.Check(ctx, user, action, target)
	return decision.Allowed, err
}

// Require returns an error unless the user may.
func (c *Client) Require(ctx context.Context, user string, action Action, target string) error {
	decision, err := c.Check(ctx, user, action, target)
	if err != nil {
		return err
	}
	return decision.require(user, action, target)
}

// CheckAll makes many checks in one call, from one revision and in order.
func (c *Client) CheckAll(ctx context.Context, checks []Check) ([]Decision, error) {
	request := &grantdv1.BatchCheckRequest{}
	for _, check := range checks {
		wanted, err := permission(check.Action, check.Target)
		if err != nil {
			return nil, err
		}
		request.Checks = append(request.Checks, &grantdv1.Check{User: check.User, Permission: wanted, Activated: c.activated})
	}
	answer, err := c.authorization().BatchCheck(ctx, request)
	if err != nil {
		return nil, err
	}
	decisions := make([]Decision, len(answer.Decisions))
	for index, each := range answer.Decisions {
		decisions[index] = Decision{Allowed: each.Allowed, Reason: reasonName(each.Reason), Revision: answer.Revision}
	}
	return decisions, nil
}

// UserAccessOptions narrows or widens what UserAccess reports.
type UserAccessOptions struct {
	// Objects are the objects to report on. None means all.
	Objects       []string
	IncludeFields bool
}

// UserAccess returns all that the user holds, as a login payload needs it.
func (c *Client) UserAccess(
	ctx context.Context, user string, options UserAccessOptions,
) (*grantdv1.GetUserAccessResponse, error) {
	return c.authorization().GetUserAccess(ctx, &grantdv1.GetUserAccessRequest{
		User:          user,
		Objects:       options.Objects,
		IncludeFields: options.IncludeFields,
		Activated:     c.activated,
	})
}

func (d Decision) require(user string, action Action, target string) error {
	if d.Allowed {
		return nil
	}
	message := fmt.Sprintf("%s may not %s %s: %s", user, action, target, d.Reason)
	if len(d.Missing) > 0 {
		message += fmt.Sprintf(" (not given: %s)", strings.Join(d.Missing, ", "))
	}
	return &DeniedError{Reason: d.Reason, message: message}
}

func reasonName(reason grantdv1.Reason) string {
	return strings.TrimPrefix(grantdv1.Reason_name[int32(reason)], "REASON_")
}
