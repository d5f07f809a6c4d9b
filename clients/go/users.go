package grantd

import (
	"context"

	"grantd.example/grantd/grantdv1"
)

// UserSeq yields users, and fetches pages as they are needed. An error is its last item. From Go
// 1.23, range over it:
//
//	for user, err := range authz.Users(ctx, grantd.Delete, "Account", 0) {
type UserSeq func(yield func(*grantdv1.User, error) bool)

// Users lists everyone for whom the check is allowed. A page size of 0 is the server's default.
func (c *Client) Users(ctx context.Context, action Action, target string, pageSize int32) UserSeq {
	return paged(func(token string) (userPage, error) {
		wanted, err := permission(action, target)
		if err != nil {
			return nil, err
		}
		request := &grantdv1.ListUsersWithPermissionRequest{Permission: wanted, PageSize: pageSize, PageToken: token}
		return c.authorization().ListUsersWithPermission(ctx, request)
	})
}

// RecordUsers lists everyone who may do this with the record.
func (c *Client) RecordUsers(ctx context.Context, action Action, record Record, pageSize int32) UserSeq {
	return paged(func(token string) (userPage, error) {
		check, err := c.recordCheck("", action, record)
		if err != nil {
			return nil, err
		}
		return c.sharing().ListUsersWithRecordAccess(ctx, &grantdv1.ListUsersWithRecordAccessRequest{
			Record:           check.Record,
			Action:           check.Action,
			Related:          check.Related,
			UseDerivedShares: c.useDerivedShares,
			PageSize:         pageSize,
			PageToken:        token,
		})
	})
}

type userPage interface {
	GetUsers() []*grantdv1.User
	GetNextPageToken() string
}

func paged(fetch func(token string) (userPage, error)) UserSeq {
	return func(yield func(*grantdv1.User, error) bool) {
		token := ""
		for {
			page, err := fetch(token)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, user := range page.GetUsers() {
				if !yield(user, nil) {
					return
				}
			}
			token = page.GetNextPageToken()
			if token == "" {
				return
			}
		}
	}
}
