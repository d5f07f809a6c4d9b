package grantd

import (
	"fmt"
	"strings"
)

// Dialect is a database's kind of SQL.
type Dialect int

// PostgreSQL's placeholders are $1 and $2, and the others' are question marks.
const (
	PostgreSQL Dialect = iota
	MySQL
	SQLite
)

// IDType is the SQL type of a column that holds ids. With the right one, a filter uses its index.
type IDType int

// The types that ids may have.
const (
	Text IDType = iota
	Integer
	UUID
)

// Model is an object, and the table that holds its records. A model without columns takes each
// key of a row as a field's name.
type Model struct {
	Object  string
	Table   string
	Schema  string
	Dialect Dialect
	// Columns are also the keys of a row. Any other key is hidden and cannot be written.
	Columns []string
	// Fields has the field of a column, where Naming would get it wrong. "" means that it is no field.
	Fields map[string]string
	// Naming gives a column's field. By default owner_id is OwnerId, and a name such as
	// due_date__c stays whole.
	Naming  func(column string) string
	IDTypes map[string]IDType
	// PrimaryKey is a column. If it is the Id, PostgreSQL gets a quicker filter.
	PrimaryKey string
	// Constants has the value that every row has for a field without a column.
	Constants map[string]any
	Shares    *ShareTable
	// Related are the other tables that a filter may read, such as Salesforce's share tables and parents.
	Related []*Model
}

// ShareTable is a product's own share table. A level is "read", "edit" or "all".
type ShareTable struct {
	Name              string
	Schema            string
	RecordColumn      string
	UserOrGroupColumn string
	LevelColumn       string
	// Level is what every row gives, in place of LevelColumn.
	Level             string
	RecordIDType      IDType
	UserOrGroupIDType IDType
}

// fieldNames has the field of each column that has one. It is nil for a model without columns.
type fieldNames map[string]string

// of is "" for a key that is no field.
func (names fieldNames) of(key string) string {
	if names == nil {
		return key
	}
	return names[key]
}

func (m *Model) fieldNames() (fieldNames, error) {
	isColumn := map[string]bool{}
	for _, column := range m.Columns {
		isColumn[column] = true
	}
	taken := map[string]bool{}
	for column, field := range m.Fields {
		if !isColumn[column] {
			return nil, fmt.Errorf("grantd: %s: %q is not among the columns", m.Object, column)
		}
		taken[strings.ToLower(field)] = true
	}
	if len(m.Columns) == 0 {
		return nil, nil
	}

	names := fieldNames{}
	columns := map[string]string{}
	for _, column := range m.Columns {
		field, stated := m.Fields[column]
		if !stated {
			field = m.name(column)
		}
		lower := strings.ToLower(field)
		// A stated field displaces the column that merely has its name, as Heroku Connect's sfid does id.
		if field == "" || (!stated && taken[lower]) {
			continue
		}
		if other, found := columns[lower]; found {
			return nil, fmt.Errorf("grantd: %s: %q and %q are both the field %s", m.Object, other, column, field)
		}
		columns[lower] = column
		names[column] = field
	}
	return names, nil
}

func (m *Model) name(column string) string {
	if m.Naming != nil {
		return m.Naming(column)
	}
	if strings.Contains(column, "__") {
		return column
	}
	return strings.ReplaceAll(column, "_", "")
}
