package grantd

import (
	"database/sql"
	"database/sql/driver"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/types/known/structpb"
)

// Row is a table's row, or the body of a request, by column.
type Row = map[string]any

// ScanRows reads a query's rows and closes them. It takes both of the query's results:
//
//	rows, err := grantd.ScanRows(db.QueryContext(ctx, query, filter.Args...))
func ScanRows(rows *sql.Rows, err error) ([]Row, error) {
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}
	found := []Row{}
	values := make([]any, len(columns))
	pointers := make([]any, len(columns))
	for index := range values {
		pointers[index] = &values[index]
	}
	for rows.Next() {
		if err := rows.Scan(pointers...); err != nil {
			return nil, err
		}
		row := Row{}
		for index, column := range columns {
			row[column.Name()] = values[index]
			// Drivers give decimals, UUIDs and some text as bytes, which JSON would write as Base64.
			if bytes, isBytes := values[index].([]byte); isBytes && !isBinary(column) {
				row[column.Name()] = string(bytes)
			}
		}
		found = append(found, row)
	}
	return found, rows.Err()
}

func isBinary(column *sql.ColumnType) bool {
	name := strings.ToUpper(column.DatabaseTypeName())
	return name == "BYTEA" || strings.HasSuffix(name, "BLOB") || strings.HasSuffix(name, "BINARY")
}

// toValue is nil for what grantd cannot compare. That is left out, so it is unknown and never
// helps to allow. Numbers travel as text, since protobuf's doubles would round a large id.
func toValue(value any) *structpb.Value {
	// This follows pointers and Valuers to the value that the database holds.
	stored, err := driver.DefaultParameterConverter.ConvertValue(value)
	if err != nil {
		return nil
	}
	switch stored := stored.(type) {
	case nil:
		return structpb.NewNullValue()
	case bool:
		return structpb.NewBoolValue(stored)
	case string:
		return textValue(stored)
	case []byte:
		return textValue(string(stored))
	case int64:
		return textValue(strconv.FormatInt(stored, 10))
	case float64:
		// A larger number has been rounded already, and might be another record's id.
		if math.Abs(stored) < 1<<53 {
			return textValue(strconv.FormatFloat(stored, 'f', -1, 64))
		}
	case time.Time:
		// Drivers give a SQL date as midnight.
		if stored.Format("15:04:05.999999999") == "00:00:00" {
			return textValue(stored.Format("2006-01-02"))
		}
		return textValue(stored.Format(time.RFC3339Nano))
	}
	return nil
}

func textValue(text string) *structpb.Value {
	if !utf8.ValidString(text) {
		return nil
	}
	return structpb.NewStringValue(text)
}
