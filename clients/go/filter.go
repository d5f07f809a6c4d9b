package grantd

import (
	"context"
	"strings"

	"google.golang.org/protobuf/types/known/structpb"

	"grantd.example/grantd/grantdv1"
)

// Filter holds for exactly the rows on which the check is allowed.
type Filter struct {
	// SQL is a condition for a WHERE clause.
	SQL string
	// Args are its parameters. All are strings, so any driver of database/sql takes them.
	Args []any
	// None is true if no row passes, so that the query need not run.
	None bool
	// All is true if every row passes.
	All bool
	// Missing are the fields and tables that the model lacks, and that might have let more rows through.
	Missing  []string
	Revision uint64
}

// FilterOption fits a filter into its query.
type FilterOption func(*grantdv1.GetRecordFilterRequest)

// Alias says what the query calls the table, if not by its own name.
func Alias(alias string) FilterOption {
	return func(request *grantdv1.GetRecordFilterRequest) { request.Alias = alias }
}

// Offset says how many parameters a query for PostgreSQL has before the filter's. With 2, the
// first is $3.
func Offset(parameters uint32) FilterOption {
	return func(request *grantdv1.GetRecordFilterRequest) {
		if request.Database.Dialect == grantdv1.SqlDialect_SQL_DIALECT_POSTGRESQL {
			request.Database.ParameterOffset = parameters
		}
	}
}

// ReadsAllRows says that the query counts or reads every row that passes. This picks the SQL that
// is quicker for that.
func ReadsAllRows() FilterOption {
	return func(request *grantdv1.GetRecordFilterRequest) { request.ReadsAllRows = true }
}

var dialects = map[Dialect]grantdv1.SqlDialect{
	PostgreSQL: grantdv1.SqlDialect_SQL_DIALECT_POSTGRESQL,
	MySQL:      grantdv1.SqlDialect_SQL_DIALECT_MYSQL,
	SQLite:     grantdv1.SqlDialect_SQL_DIALECT_SQLITE,
}

var idTypes = map[IDType]grantdv1.IdType{
	Text:    grantdv1.IdType_ID_TYPE_TEXT,
	Integer: grantdv1.IdType_ID_TYPE_INTEGER,
	UUID:    grantdv1.IdType_ID_TYPE_UUID,
}

// Filter returns the condition for the rows on which the user may do this. With an error, its SQL
// lets no row pass.
func (c *Client) Filter(
	ctx context.Context, user string, action Action, model *Model, options ...FilterOption,
) (Filter, error) {
	closed := Filter{SQL: "1 = 0", None: true}
	number, err := lookUp(recordActions, action, "a record")
	if err != nil {
		return closed, err
	}
	database := &grantdv1.Database{
		Dialect:     dialects[model.Dialect],
		Tables:      map[string]*grantdv1.Table{},
		ShareTables: map[string]*grantdv1.ShareTable{},
	}
	if err := model.addTables(database); err != nil {
		return closed, err
	}
	request := &grantdv1.GetRecordFilterRequest{
		User:             user,
		Object:           model.Object,
		Action:           number,
		Database:         database,
		Activated:        c.activated,
		UseDerivedShares: c.useDerivedShares,
	}
	for _, option := range options {
		option(request)
	}
	answer, err := c.sharing().GetRecordFilter(ctx, request)
	if err != nil {
		return closed, err
	}

	filter := Filter{
		SQL:      answer.Sql,
		None:     answer.Kind == grantdv1.FilterKind_FILTER_KIND_NONE,
		All:      answer.Kind == grantdv1.FilterKind_FILTER_KIND_ALL,
		Missing:  answer.Missing,
		Revision: answer.Revision,
	}
	for _, parameter := range answer.Parameters {
		filter.Args = append(filter.Args, argument(parameter))
	}
	return filter, nil
}

func (m *Model) addTables(database *grantdv1.Database) error {
	if database.Tables[m.Object] != nil {
		return nil
	}
	names, err := m.fieldNames()
	if err != nil {
		return err
	}
	table := &grantdv1.Table{
		Schema:    m.Schema,
		Name:      m.Table,
		Columns:   map[string]string{},
		IdTypes:   map[string]grantdv1.IdType{},
		Constants: m.constants(),
		IdIsKey:   m.PrimaryKey != "" && strings.EqualFold(names[m.PrimaryKey], "Id"),
	}
	for column, field := range names {
		table.Columns[field] = column
		if idType, stated := m.IDTypes[column]; stated {
			table.IdTypes[field] = idTypes[idType]
		}
	}
	database.Tables[m.Object] = table
	if shares := m.Shares; shares != nil {
		database.ShareTables[m.Object] = &grantdv1.ShareTable{
			Schema:            shares.Schema,
			Name:              shares.Name,
			RecordColumn:      shares.RecordColumn,
			UserOrGroupColumn: shares.UserOrGroupColumn,
			LevelColumn:       shares.LevelColumn,
			Level:             shares.Level,
			RecordIdType:      idTypes[shares.RecordIDType],
			UserOrGroupIdType: idTypes[shares.UserOrGroupIDType],
		}
	}
	for _, related := range m.Related {
		if err := related.addTables(database); err != nil {
			return err
		}
	}
	return nil
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// argument writes a list as PostgreSQL's array literal, since database/sql binds no slices.
func argument(parameter *structpb.Value) string {
	list := parameter.GetListValue()
	if list == nil {
		return parameter.GetStringValue()
	}
	items := make([]string, len(list.Values))
	for index, item := range list.Values {
		items[index] = `"` + arrayEscapes.Replace(item.GetStringValue()) + `"`
	}
	return "{" + strings.Join(items, ",") + "}"
}
