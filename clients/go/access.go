package grantd

import (
	"context"
	"fmt"
	"sort"
	"strings"

	"google.golang.org/protobuf/proto"

	"grantd.example/grantd/grantdv1"
)

// Access is what one user may do with one object. It masks rows, and guards bodies and sort keys.
// Keep it for one request.
type Access struct {
	User string
	// UserID is what a new record's owner should be. It is empty for an unknown user.
	UserID   string
	Reason   string
	Revision uint64
	// UnknownFields are the model's fields that grantd has never heard of: perhaps they need an
	// entry in Fields.
	UnknownFields []string

	client     *Client
	model      *Model
	names      fieldNames
	access     []grantdv1.ObjectAccess
	readable   map[string]bool
	createable map[string]bool
	editable   map[string]bool
}

// Access asks what the user may do with the model's object and its fields.
func (c *Client) Access(ctx context.Context, user string, model *Model) (*Access, error) {
	names, err := model.fieldNames()
	if err != nil {
		return nil, err
	}
	request := &grantdv1.GetObjectAccessRequest{User: user, Object: model.Object, Activated: c.activated}
	for _, column := range model.Columns {
		if field := names[column]; field != "" {
			request.Fields = append(request.Fields, field)
		}
	}
	answer, err := c.authorization().GetObjectAccess(ctx, request)
	if err != nil {
		return nil, err
	}
	return &Access{
		User:          user,
		UserID:        answer.UserId,
		Reason:        reasonName(answer.Reason),
		Revision:      answer.Revision,
		UnknownFields: answer.UnknownFields,
		client:        c,
		model:         model,
		names:         names,
		access:        answer.Access,
		readable:      lowerCased(answer.ReadableFields),
		createable:    lowerCased(answer.CreateableFields),
		editable:      lowerCased(answer.EditableFields),
	}, nil
}

// Can reports whether the user may do this with the object. It says nothing of which records.
func (a *Access) Can(action Action) bool {
	return a.Require(action) == nil
}

// Require returns an error unless the user may do this with the object.
func (a *Access) Require(action Action) error {
	wanted, err := lookUp(objectActions, action, "an object")
	if err != nil {
		return err
	}
	decision := Decision{Reason: a.Reason}
	for _, held := range a.access {
		if held == wanted {
			return nil
		}
		decision.Reason = "NOT_GRANTED"
	}
	return decision.require(a.User, action, a.model.Object)
}

// Mask returns the readable part of a row.
func (a *Access) Mask(row Row) Row {
	masked := Row{}
	for key, value := range row {
		if a.readable[a.field(key)] {
			masked[key] = value
		}
	}
	return masked
}

// MaskAll returns the readable part of each row.
func (a *Access) MaskAll(rows []Row) []Row {
	masked := make([]Row, len(rows))
	for index, row := range rows {
		masked[index] = a.Mask(row)
	}
	return masked
}

// RequireReadable guards the keys that a request sorts or filters by, since an order or a match
// reveals a hidden value.
func (a *Access) RequireReadable(keys ...string) error {
	return a.requireFields(Read, keys, a.readable)
}

// RequireCreateable returns an error unless the user may set every key of the body on a new record.
func (a *Access) RequireCreateable(body Row) error {
	return a.requireFields(Create, keysOf(body), a.createable)
}

// RequireEditable returns an error unless the user may edit every key of the body. It checks no
// record, so it refuses a body that names an owner.
func (a *Access) RequireEditable(body Row) error {
	if err := a.requireFields(Edit, keysOf(body), a.editable); err != nil {
		return err
	}
	if keys := a.ownerKeys(body); len(keys) > 0 {
		message := "a change of owner needs Transfer on the record, which was not given"
		return &DeniedError{Reason: "NOT_GRANTED", Fields: keys, message: message}
	}
	return nil
}

// RequireEditableRecord returns an error unless the user may edit the stored record and every key
// of the body, and may transfer the record if the body changes its owner.
func (a *Access) RequireEditableRecord(ctx context.Context, body Row, record Record) error {
	if err := a.requireFields(Edit, keysOf(body), a.editable); err != nil {
		return err
	}
	if !strings.EqualFold(record.Model.Object, a.model.Object) {
		return fmt.Errorf("grantd: the record is of %s, and the access is to %s", record.Model.Object, a.model.Object)
	}
	if err := a.client.RequireRecord(ctx, a.User, Edit, record); err != nil {
		return err
	}
	for _, key := range a.ownerKeys(body) {
		if !isOwner(body[key], record) {
			return a.client.RequireRecord(ctx, a.User, Transfer, record)
		}
	}
	return nil
}

// Filter returns the condition for the rows on which the user may do this.
func (a *Access) Filter(ctx context.Context, action Action, options ...FilterOption) (Filter, error) {
	return a.client.Filter(ctx, a.User, action, a.model, options...)
}

func (a *Access) field(key string) string {
	return strings.ToLower(a.names.of(key))
}

func (a *Access) ownerKeys(body Row) []string {
	var keys []string
	for _, key := range keysOf(body) {
		// grantd takes a standard lookup under either name.
		if field := a.field(key); field == "ownerid" || field == "owner" {
			keys = append(keys, key)
		}
	}
	return keys
}

func (a *Access) requireFields(action Action, keys []string, allowed map[string]bool) error {
	if err := a.Require(action); err != nil {
		return err
	}
	var refused []string
	for _, key := range keys {
		if !allowed[a.field(key)] {
			refused = append(refused, key)
		}
	}
	if len(refused) == 0 {
		return nil
	}
	sort.Strings(refused)
	message := fmt.Sprintf("%s may not %s %q of %s", a.User, action, refused, a.model.Object)
	return &DeniedError{Reason: "NOT_GRANTED", Fields: refused, message: message}
}

func isOwner(value any, record Record) bool {
	row, err := record.message()
	if err != nil {
		return false
	}
	for field, owner := range row.Fields.Fields {
		if strings.EqualFold(field, "OwnerId") {
			return proto.Equal(owner, toValue(value))
		}
	}
	return false
}

func keysOf(body Row) []string {
	keys := make([]string, 0, len(body))
	for key := range body {
		keys = append(keys, key)
	}
	sort.Strings(keys)
	return keys
}

func lowerCased(fields []string) map[string]bool {
	set := make(map[string]bool, len(fields))
	for _, field := range fields {
		set[strings.ToLower(field)] = true
	}
	return set
}
