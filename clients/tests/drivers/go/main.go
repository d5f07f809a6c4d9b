// Makes the calls that driving.py describes.
package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	_ "github.com/lib/pq"

	"grantd.example/grantd"
	"grantd.example/grantd/grantdv1"
)

var ctx = context.Background()

func main() {
	input := json.NewDecoder(os.Stdin)
	output := json.NewEncoder(os.Stdout)
	for {
		var next line
		if input.Decode(&next) != nil {
			return
		}
		result, err := answer(next)
		var denied *grantd.DeniedError
		var noAnswer *grantd.NoAnswerError
		switch {
		case err != nil && result == true:
			panic("allowed, with an error")
		case errors.As(err, &denied):
			output.Encode(grantd.Row{"denied": denied.Reason, "fields": denied.Fields})
		case errors.As(err, &noAnswer):
			output.Encode(grantd.Row{"noAnswer": noAnswer.Code})
		case err != nil:
			output.Encode(grantd.Row{"mistake": err.Error()})
		default:
			output.Encode(grantd.Row{"ok": result})
		}
	}
}

// list keeps an empty slice from being written as null.
func list(items []string) []string {
	return append([]string{}, items...)
}

func decision(answer grantd.Decision, err error) (any, error) {
	return []any{answer.Allowed, answer.Reason, list(answer.Missing)}, err
}

func usernames(users grantd.UserSeq) (any, error) {
	names := []string{}
	var failure error
	users(func(user *grantdv1.User, err error) bool {
		names = append(names, user.GetUsername())
		failure = err
		return true
	})
	return names, failure
}

func query(l line, text string, arguments ...any) ([]grantd.Row, error) {
	db, err := sql.Open("postgres", l.Database)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	return grantd.ScanRows(db.Query(text, arguments...))
}

func answer(l line) (any, error) {
	client, err := l.client()
	if err != nil {
		return nil, err
	}
	if l.Record != nil {
		return answerOfRecord(l, client, l.Record.record())
	}
	switch l.Call {
	case "check":
		return decision(client.Check(ctx, l.User, l.Action, l.Target))
	case "can":
		return client.Can(ctx, l.User, l.Action, l.Target)
	case "require":
		return nil, client.Require(ctx, l.User, l.Action, l.Target)
	case "checkAll":
		var checks []grantd.Check
		for _, check := range l.Checks {
			checks = append(checks, grantd.Check{User: check[0], Action: grantd.Action(check[1]), Target: check[2]})
		}
		decisions, err := client.CheckAll(ctx, checks)
		results := make([]any, len(decisions))
		for index, each := range decisions {
			results[index], _ = decision(each, nil)
		}
		return results, err
	case "recordActions":
		var records []grantd.Record
		for _, given := range l.Records {
			records = append(records, given.record())
		}
		return client.RecordActions(ctx, l.User, records)
	case "storedActions":
		rows, err := query(l, l.SQL)
		if err != nil {
			return nil, err
		}
		var records []grantd.Record
		for _, row := range rows {
			records = append(records, l.Model.model().Record(row))
		}
		return client.RecordActions(ctx, l.User, records)
	case "users":
		return usernames(client.Users(ctx, l.Action, l.Target, 2))
	case "userAccess":
		held, err := client.UserAccess(ctx, l.User, grantd.UserAccessOptions{Objects: l.Objects, IncludeFields: true})
		editable := map[string][]string{}
		for _, object := range held.GetObjects() {
			editable[object.Object] = list(object.EditableFields)
		}
		return []any{list(held.GetUserPermissions()), editable}, err
	case "count":
		found, err := grantdv1.NewRecordServiceClient(client).Query(ctx, &grantdv1.QueryRequest{Soql: l.SOQL})
		return found.GetTotalSize(), err
	case "waitReady":
		waiting, cancel := context.WithTimeout(ctx, seconds(l.Seconds))
		defer cancel()
		return nil, client.WaitReady(waiting)
	}
	return answerWithAccess(l, client)
}

func answerOfRecord(l line, client *grantd.Client, record grantd.Record) (any, error) {
	switch l.Call {
	case "check":
		return decision(client.CheckRecord(ctx, l.User, l.Action, record))
	case "can":
		return client.CanRecord(ctx, l.User, l.Action, record)
	case "require":
		return nil, client.RequireRecord(ctx, l.User, l.Action, record)
	case "users":
		return usernames(client.RecordUsers(ctx, l.Action, record, 2))
	}
	return answerWithAccess(l, client)
}

func answerWithAccess(l line, client *grantd.Client) (any, error) {
	access, err := client.Access(ctx, l.User, l.Model.model())
	if err != nil {
		return nil, err
	}
	switch l.Call {
	case "access":
		return []any{access.Can(l.Action), access.Reason, access.UserID, list(access.UnknownFields)}, nil
	case "mask":
		return access.Mask(l.Body), nil
	case "requireReadable":
		return nil, access.RequireReadable(l.Keys...)
	case "requireCreateable":
		return nil, access.RequireCreateable(l.Body)
	case "requireEditable":
		if l.Record != nil {
			return nil, access.RequireEditableRecord(ctx, l.Body, l.Record.record())
		}
		return nil, access.RequireEditable(l.Body)
	case "rows":
		filter, err := access.Filter(ctx, l.Action, grantd.Alias("t"), grantd.Offset(1), grantd.ReadsAllRows())
		if err != nil {
			return nil, err
		}
		text := "SELECT id FROM " + l.Model.Table + " t WHERE id > $1 AND " + filter.SQL + " ORDER BY id"
		rows, err := query(l, text, append([]any{0}, filter.Args...)...)
		ids := []any{}
		for _, row := range rows {
			ids = append(ids, row["id"])
		}
		return ids, err
	}
	return nil, fmt.Errorf("no call is named %s", l.Call)
}
