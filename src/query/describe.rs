//! A record type's fields and relationships, as Salesforce describes them.

use super::field::{Field, FieldType};
use super::scope::child_relationships;
use super::term::Term;
use crate::model::{Column, Kind, Type};
use crate::tables::Tables;

#[derive(Debug)]
pub struct Description {
    pub kind: Kind,
    pub fields: Vec<FieldDescription>,
    /// Each child relationship's name, and the column of the child that points here.
    pub children: Vec<(&'static str, &'static Column)>,
}

#[derive(Debug)]
pub struct FieldDescription {
    pub name: String,
    /// Salesforce's name for the type.
    pub ty: &'static str,
    pub nillable: bool,
    pub default: Option<bool>,
    pub reference_to: &'static [Kind],
    pub relationship_name: Option<&'static str>,
    /// The column that stores it.
    pub column: &'static Column,
}

pub fn describe(tables: &Tables, kind: Kind) -> Description {
    let fields = Term::all(tables, kind)
        .into_iter()
        .filter_map(field)
        .collect();
    Description {
        kind,
        fields,
        children: child_relationships(kind),
    }
}

fn field(term: Term) -> Option<FieldDescription> {
    let (Field::Column(column) | Field::Switch(column, _)) = term.field else {
        return None;
    };
    let default = (term.ty == FieldType::Bool).then(|| column.default.unwrap_or_default());
    Some(FieldDescription {
        name: term.path(),
        ty: match column.ty {
            Type::Id => "id",
            Type::Text => "string",
            Type::Bool | Type::Switches => "boolean",
            Type::DateTime => "datetime",
            Type::Reference(_) => "reference",
            Type::Picklist(_) => "picklist",
            Type::List => "multipicklist",
        },
        nillable: !column.required && column.ty != Type::Id && default.is_none(),
        default,
        reference_to: column.reference().map_or(&[], |reference| reference.to),
        relationship_name: column.reference().map(|reference| reference.parent),
        column,
    })
}
