//! A record type's fields and relationships, as Salesforce describes them.

use super::field::{Field, FieldType};
use super::scope::child_relationships;
use super::term::{Term, user_reference};
use crate::model::kept::{KeptColumn, KeptType};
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
    pub createable: bool,
    pub updateable: bool,
    /// The column that stores it.
    pub column: &'static Column,
}

pub fn describe(tables: &Tables, kind: Kind) -> Description {
    let fields = Term::all(tables, kind)
        .into_iter()
        .filter_map(|term| field(kind, term))
        .collect();
    Description {
        kind,
        fields,
        children: child_relationships(kind),
    }
}

fn kept_field(kind: Kind, column: &KeptColumn) -> FieldDescription {
    let relationship_name = user_reference(column);
    let is_bool = column.ty == KeptType::Bool;
    FieldDescription {
        name: column.name.clone(),
        ty: if relationship_name.is_some() {
            "reference"
        } else {
            column.ty.name()
        },
        nillable: !is_bool,
        default: is_bool.then_some(false),
        reference_to: if relationship_name.is_some() {
            &[Kind::User]
        } else {
            &[]
        },
        relationship_name,
        createable: true,
        updateable: true,
        column: kind.kept_column(),
    }
}

fn field(kind: Kind, term: Term) -> Option<FieldDescription> {
    if let Field::Kept(column) | Field::KeptId(column) = &term.field {
        return Some(kept_field(kind, column));
    }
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
        createable: column.createable,
        updateable: column.updateable,
        column,
    })
}
