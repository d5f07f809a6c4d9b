package grantd

import (
	"context"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"grantd.example/grantd/grantdv1"
)

// Record is one row, with what a check of it may need.
type Record struct {
	Model *Model
	Row   Row
	// Shares are its rows of a product's own share table.
	Shares []RecordShare
	// Related are its Salesforce share rows, its parents and an account's children.
	Related []Record
}

// RecordShare gives a user or a group a level on a record: "read", "edit" or "all".
type RecordShare struct {
	UserOrGroupID string
	Level         string
}

// Record returns a row as a check takes it.
func (m *Model) Record(row Row, shares ...RecordShare) Record {
	return Record{Model: m, Row: row, Shares: shares}
}

// CheckRecord returns the decision on a record, with its reason.
func (c *Client) CheckRecord(ctx context.Context, user string, action Action, record Record) (Decision, error) {
	request, err := c.recordCheck(user, action, record)
	if err != nil {
		return Decision{}, err
	}
	answer, err := c.sharing().CheckRecord(ctx, request)
	if err != nil {
		return Decision{}, err
	}
	reason := reasonName(answer.Reason)
	return Decision{Allowed: answer.Allowed, Reason: reason, Revision: answer.Revision, Missing: answer.Missing}, nil
}

// CanRecord reports whether the user may do this with the record. With an error it is false.
func (c *Client) CanRecord(ctx context.Context, user string, action Action, record Record) (bool, error) {
	decision, err := c.CheckRecord(ctx, user, action, record)
	return decision.Allowed, err
}

// RequireRecord returns an error unless the user may do this with the record.
func (c *Client) RequireRecord(ctx context.Context, user string, action Action, record Record) error {
	decision, err := c.CheckRecord(ctx, user, action, record)
	if err != nil {
		return err
	}
	return decision.require(user, action, "this "+record.Model.Object)
}

// RecordActions returns all that the user may do with each record, in one call.
func (c *Client) RecordActions(ctx context.Context, user string, records []Record) ([][]Action, error) {
	related, err := relatedRows(records)
	if err != nil {
		return nil, err
	}
	request := &grantdv1.GetRecordAccessRequest{
		User:             user,
		Related:          related,
		Activated:        c.activated,
		UseDerivedShares: c.useDerivedShares,
	}
	for _, record := range records {
		row, err := record.message()
		if err != nil {
			return nil, err
		}
		request.Records = append(request.Records, row)
	}
	answer, err := c.sharing().GetRecordAccess(ctx, request)
	if err != nil {
		return nil, err
	}
	actions := make([][]Action, len(answer.Access))
	for index, access := range answer.Access {
		actions[index] = actionNames(access.Actions)
	}
	return actions, nil
}

func actionNames(numbers []grantdv1.RecordAction) []Action {
	actions := []Action{}
	for _, number := range numbers {
		for action, known := range recordActions {
			if known == number {
				actions = append(actions, action)
			}
		}
	}
	return actions
}

func (c *Client) recordCheck(user string, action Action, record Record) (*grantdv1.CheckRecordRequest, error) {
	number, err := lookUp(recordActions, action, "a record")
	if err != nil {
		return nil, err
	}
	row, err := record.message()
	if err != nil {
		return nil, err
	}
	related, err := relatedRows([]Record{record})
	if err != nil {
		return nil, err
	}
	return &grantdv1.CheckRecordRequest{
		User:             user,
		Record:           row,
		Action:           number,
		Related:          related,
		Activated:        c.activated,
		UseDerivedShares: c.useDerivedShares,
	}, nil
}

func (r Record) message() (*grantdv1.Row, error) {
	names, err := r.Model.fieldNames()
	if err != nil {
		return nil, err
	}
	fields := r.Model.constants()
	for key, stored := range r.Row {
		field := names.of(key)
		if value := toValue(stored); field != "" && value != nil {
			fields[field] = value
		}
	}
	row := &grantdv1.Row{Object: r.Model.Object, Fields: &structpb.Struct{Fields: fields}}
	for _, share := range r.Shares {
		row.Shares = append(row.Shares, &grantdv1.Share{UserOrGroupId: share.UserOrGroupID, Level: share.Level})
	}
	return row, nil
}

func (m *Model) constants() map[string]*structpb.Value {
	values := map[string]*structpb.Value{}
	for field, constant := range m.Constants {
		if value := toValue(constant); value != nil {
			values[field] = value
		}
	}
	return values
}

// relatedRows has each row once: records may have a parent in common, and grantd refuses a row
// that is given twice.
func relatedRows(records []Record) ([]*grantdv1.Row, error) {
	var pending []Record
	for _, record := range records {
		pending = append(pending, record.Related...)
	}
	var rows []*grantdv1.Row
	seen := map[string]bool{}
	for index := 0; index < len(pending); index++ {
		row, err := pending[index].message()
		if err != nil {
			return nil, err
		}
		bytes, err := proto.MarshalOptions{Deterministic: true}.Marshal(row)
		if err != nil {
			return nil, err
		}
		if !seen[string(bytes)] {
			seen[string(bytes)] = true
			rows = append(rows, row)
		}
		pending = append(pending, pending[index].Related...)
	}
	return rows, nil
}
