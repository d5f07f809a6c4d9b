//! The caller's description of its database, and the filter that it gets back.

use prost_types::value::Kind;

use super::field_value;
use crate::proto::v1::{self, condition};
use crate::proto::wire::{self, Fault};
use crate::sharing::filter::{
    Condition, Database, Dialect, Filter, FilterQuestion, IdType, Naming, Parameter, Placeholders,
    ShareTable, Sql, SqlOptions, Table, too_large,
};
use crate::sharing::{Operator, RecordAction, SharingError, ValueType, limits};
use crate::snapshot::Reason;

impl From<Fault> for SharingError {
    fn from(fault: Fault) -> Self {
        Self::Request(fault.to_string())
    }
}

/// A `GetRecordFilterRequest` that has been read.
pub struct FilterRequest<'a> {
    pub user: &'a str,
    pub activated: &'a [String],
    given: &'a v1::GetRecordFilterRequest,
    action: RecordAction,
    database: Database<'a>,
    sql_options: Option<SqlOptions<'a>>,
}

impl<'a> FilterRequest<'a> {
    pub fn read(given: &'a v1::GetRecordFilterRequest) -> Result<Self, SharingError> {
        let described = wire::required("database", &given.database)?;
        wire::text("object", &given.object)?;
        Ok(Self {
            user: wire::text("user", &given.user)?,
            activated: wire::activated(&given.activated)?,
            given,
            action: super::action(given.action)?,
            database: database(described)?,
            sql_options: sql_options(described, given)?,
        })
    }

    pub fn question(&self) -> FilterQuestion<'_> {
        FilterQuestion {
            object: &self.given.object,
            action: self.action,
            database: &self.database,
            use_derived_shares: self.given.use_derived_shares,
            must_be_quick: false,
        }
    }

    pub fn response(
        &self,
        filter: Filter,
        reason: Reason,
        revision: u64,
    ) -> Result<v1::GetRecordFilterResponse, SharingError> {
        let sql = match self.sql_options {
            Some(options) => filter.to_sql(options)?,
            None => Sql::default(),
        };
        let wants_condition = self.given.include_condition;
        if wants_condition && sql.size + filter.condition.size() > limits::FILTER_BYTES {
            return Err(too_large());
        }
        let kind = match filter.condition {
            Condition::Constant(false) => v1::FilterKind::None,
            Condition::Constant(true) => v1::FilterKind::All,
            _ => v1::FilterKind::Conditional,
        };
        Ok(v1::GetRecordFilterResponse {
            kind: kind.into(),
            sql: sql.text,
            sql_fragments: sql.fragments,
            parameters: sql.parameters.into_iter().map(parameter).collect(),
            missing: filter.missing.into_iter().collect(),
            condition: wants_condition.then(|| filter.condition.into()),
            reason: v1::Reason::from(reason).into(),
            revision,
        })
    }
}

fn known<T: TryFrom<i32>>(field: &str, number: i32) -> Result<T, SharingError> {
    T::try_from(number).map_err(|_| invalid(field, "is not a known value"))
}

fn invalid(field: &str, problem: &str) -> SharingError {
    Fault::new(field, problem).within("database").into()
}

fn id_type(number: i32) -> Result<Option<IdType>, SharingError> {
    Ok(match known("id_type", number)? {
        v1::IdType::Unspecified => None,
        v1::IdType::Text => Some(IdType::Text),
        v1::IdType::Integer => Some(IdType::Integer),
        v1::IdType::Uuid => Some(IdType::Uuid),
    })
}

fn database(given: &v1::Database) -> Result<Database<'_>, SharingError> {
    let mut tables = Vec::new();
    for (object, given) in &given.tables {
        tables.push(table(object, given)?);
    }
    for (object, shares) in &given.share_tables {
        tables.push(Table::try_from(ShareTable {
            object,
            schema: &shares.schema,
            name: &shares.name,
            record_column: &shares.record_column,
            user_or_group_column: &shares.user_or_group_column,
            level_column: &shares.level_column,
            level: &shares.level,
            record_id_type: id_type(shares.record_id_type)?,
            user_or_group_id_type: id_type(shares.user_or_group_id_type)?,
        })?);
    }
    let naming = match known("naming", given.naming)? {
        v1::Naming::Unspecified => None,
        v1::Naming::HerokuConnect => Some(Naming::HerokuConnect),
        v1::Naming::SnakeCase => Some(Naming::SnakeCase),
        v1::Naming::Api => Some(Naming::Api),
    };
    Ok(Database {
        naming,
        schema: &given.schema,
        id_type: id_type(given.id_type)?.unwrap_or_default(),
        tables,
    })
}

fn table<'a>(object: &'a str, given: &'a v1::Table) -> Result<Table<'a>, SharingError> {
    let mut table = Table {
        object: object.into(),
        schema: &given.schema,
        name: &given.name,
        id_is_key: given.id_is_key,
        ..Table::default()
    };
    for (field, column) in &given.columns {
        table.columns.push((field, column));
    }
    for (field, value) in &given.constants {
        table.constants.push((field, field_value(value)));
    }
    for (field, number) in &given.id_types {
        if let Some(id_type) = id_type(*number)? {
            table.id_types.push((field, id_type));
        }
    }
    Ok(table)
}

/// `None` where the caller wants the condition tree alone.
fn sql_options<'a>(
    given: &v1::Database,
    request: &'a v1::GetRecordFilterRequest,
) -> Result<Option<SqlOptions<'a>>, SharingError> {
    let dialect = match known("dialect", given.dialect)? {
        v1::SqlDialect::Unspecified if request.include_condition => return Ok(None),
        v1::SqlDialect::Unspecified => return Err(invalid("dialect", "is required")),
        v1::SqlDialect::Postgresql => Dialect::PostgreSql,
        v1::SqlDialect::Mysql => Dialect::MySql,
        v1::SqlDialect::Sqlite => Dialect::Sqlite,
    };
    let placeholders = match known("placeholders", given.placeholders)? {
        v1::Placeholders::Unspecified => None,
        v1::Placeholders::Dollar if dialect == Dialect::MySql => {
            return Err(invalid("placeholders", "MySQL has no $1"));
        }
        v1::Placeholders::Dollar => Some(Placeholders::Dollar),
        v1::Placeholders::QuestionMark => Some(Placeholders::QuestionMark),
        v1::Placeholders::PercentS => Some(Placeholders::PercentS),
        v1::Placeholders::Fragments => Some(Placeholders::Fragments),
    };
    Ok(Some(SqlOptions {
        dialect,
        alias: &request.alias,
        reads_all_rows: request.reads_all_rows,
        placeholders,
        parameter_offset: given.parameter_offset,
    }))
}

fn parameter(parameter: Parameter) -> prost_types::Value {
    let text = |text| prost_types::Value::from(Kind::StringValue(text));
    match parameter {
        Parameter::Text(value) => text(value),
        Parameter::List(values) => {
            let values = values.iter().cloned().map(text).collect();
            Kind::ListValue(prost_types::ListValue { values }).into()
        }
    }
}

impl From<Condition> for v1::Condition {
    fn from(condition: Condition) -> Self {
        let list = |parts: Vec<Condition>| v1::Conditions {
            conditions: parts.into_iter().map(Self::from).collect(),
        };
        let kind = match condition {
            Condition::Constant(value) => condition::Kind::Constant(value),
            Condition::All(parts) => condition::Kind::All(list(parts)),
            Condition::Any(parts) => condition::Kind::Any(list(parts)),
            Condition::Compare(column, comparison) => condition::Kind::Comparison(v1::Comparison {
                field: column.field.to_string(),
                column: column.name,
                r#type: value_type(comparison.value_type).into(),
                operator: operator(comparison.operator).into(),
                values: comparison.values.to_vec(),
                negated: comparison.negated,
            }),
            Condition::Exists(exists) => condition::Kind::Exists(Box::new(v1::RelatedRows {
                field: exists.column.field.to_string(),
                column: exists.column.name,
                object: exists.table.object,
                schema: exists.table.schema,
                table: exists.table.name,
                related_field: exists.related_column.field.to_string(),
                related_column: exists.related_column.name,
                condition: Some(Box::new(exists.condition.into())),
                negated: exists.negated,
            })),
        };
        Self { kind: Some(kind) }
    }
}

fn value_type(value_type: ValueType) -> v1::ValueType {
    match value_type {
        ValueType::Text => v1::ValueType::Text,
        ValueType::Id => v1::ValueType::Id,
        ValueType::Number => v1::ValueType::Number,
        ValueType::Date => v1::ValueType::Date,
        ValueType::Checkbox => v1::ValueType::Checkbox,
    }
}

fn operator(operator: Operator) -> v1::Operator {
    match operator {
        Operator::IsBlank => v1::Operator::IsBlank,
        Operator::IsTrue => v1::Operator::IsTrue,
        Operator::In => v1::Operator::In,
        Operator::Contains => v1::Operator::Contains,
        Operator::StartsWith => v1::Operator::StartsWith,
        Operator::LessThan => v1::Operator::LessThan,
        Operator::LessOrEqual => v1::Operator::LessOrEqual,
        Operator::GreaterThan => v1::Operator::GreaterThan,
        Operator::GreaterOrEqual => v1::Operator::GreaterOrEqual,
    }
}
