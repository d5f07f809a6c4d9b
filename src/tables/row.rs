//! A view of one stored record.

use super::chunk::{Chunk, ROWS, unpack_time};
use super::{Handle, Tables};
use crate::model::schema::{
    Amount, GrantType, OBJECT_ACCESS_COLUMNS, assignment, entity_definition, entity_particle,
    field_permissions, setup_entity,
};
use crate::model::{
    AccessSet, Column, FieldGrant, Id, Kind, Millis, Record, Type, Value, name, standard,
};

#[derive(Clone, Copy)]
pub struct Row<'a> {
    tables: &'a Tables,
    chunk: &'a Chunk,
    handle: Handle,
}

impl<'a> Row<'a> {
    #[inline]
    pub(super) fn new(tables: &'a Tables, handle: Handle, chunk: &'a Chunk) -> Self {
        Self {
            tables,
            chunk,
            handle,
        }
    }

    #[inline]
    pub fn handle(&self) -> Handle {
        self.handle
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        self.handle.kind
    }

    #[inline]
    fn position(&self) -> usize {
        self.handle.slot as usize % ROWS
    }

    #[inline]
    fn number(&self, column: &Column) -> u64 {
        debug_assert_eq!(column.kind, self.kind());
        self.chunk.number(column, self.position())
    }

    #[inline]
    pub fn id(&self) -> Id {
        self.chunk.id(self.position())
    }

    /// A boolean that may be null.
    #[inline]
    pub fn fact(&self, column: &Column) -> Option<bool> {
        self.number(column).checked_sub(1).map(|number| number == 1)
    }

    #[inline]
    pub fn flag(&self, column: &Column) -> bool {
        self.fact(column) == Some(true)
    }

    #[inline]
    pub fn time(&self, column: &Column) -> Option<Millis> {
        unpack_time(self.number(column))
    }

    /// The text of a text, list, switches or picklist column. Null is "".
    #[inline]
    pub fn text(&self, column: &Column) -> &'a str {
        debug_assert_eq!(column.kind, self.kind());
        match column.ty {
            Type::Picklist(_) => self.parent(column).map_or("", |target| target.name()),
            _ => self.chunk.text(column, self.position()),
        }
    }

    /// Where a reference or picklist points.
    #[inline]
    pub fn link(&self, column: &Column) -> Option<Handle> {
        Handle::unpack(self.number(column), column)
    }

    pub fn parent(&self, column: &Column) -> Option<Row<'a>> {
        self.tables.row(self.link(column)?)
    }

    /// The rows whose `column` points here.
    pub fn children(&self, column: &'static Column) -> impl Iterator<Item = Row<'a>> + use<'a> {
        self.tables.referrers(column, self.handle)
    }

    /// Whether an EntityDefinition takes object permissions. `None` leaves that to the built-in table.
    ///
    /// The first release kept no trace of a product's own `Note` but this record, once its last row was
    /// deleted. So a `Note` with a record counts as Salesforce's only where a describe shows its parent.
    pub fn has_object_permissions(&self) -> Option<bool> {
        let stated = self.fact(entity_definition::HAS_OBJECT_PERMISSIONS);
        if stated.is_some() || !standard::is_common_name(self.name()) {
            return stated;
        }
        let parent_field = self.tables.field(self.name(), "ParentId");
        match parent_field.and_then(|field| field.fact(entity_particle::IS_PERMISSIONABLE)) {
            Some(false) => None,
            _ => Some(true),
        }
    }

    /// What people call the record, without its namespace. "" where it has no name.
    pub fn name(&self) -> &'a str {
        self.kind()
            .name_column()
            .map_or("", |column| self.text(column))
    }

    /// `ns__Name`, or the id of a record without a name.
    pub fn full_name(&self) -> String {
        match self.name() {
            "" => self.id().to_string(),
            bare => name::with_namespace(
                self.kind()
                    .namespace_column()
                    .map_or("", |column| self.text(column)),
                bare,
            ),
        }
    }

    /// The `SetupEntityType` of a setup entity.
    pub fn entity_type(&self) -> &'a str {
        if self.kind() == Kind::SetupEntity {
            self.text(setup_entity::TYPE)
        } else {
            self.kind().name()
        }
    }

    /// How much a grant row of this type grants or mutes.
    #[inline]
    pub fn grant_bits(&self, grant: &GrantType) -> u8 {
        match grant.amount {
            Amount::Presence => 1,
            Amount::Level(column, levels) => levels.bits(self.text(column)).unwrap_or(0),
            Amount::Flags(columns) => {
                let mut bits = 0;
                for (place, column) in columns.iter().enumerate() {
                    bits |= u8::from(self.flag(column)) << place;
                }
                bits
            }
        }
    }

    /// The flags of an ObjectPermissions row.
    #[inline]
    pub fn object_access(&self) -> AccessSet {
        OBJECT_ACCESS_COLUMNS
            .iter()
            .filter(|(_, column)| self.flag(column))
            .map(|(access, _)| *access)
            .collect()
    }

    /// The flags of a FieldPermissions row.
    #[inline]
    pub fn field_grant(&self) -> FieldGrant {
        FieldGrant::new(
            self.flag(field_permissions::READ),
            self.flag(field_permissions::EDIT),
        )
    }

    /// Whether a PermissionSetAssignment is neither revoked nor inactive. It may still have expired.
    #[inline]
    pub fn is_switched_on(&self) -> bool {
        self.flag(assignment::IS_ACTIVE) && !self.flag(assignment::IS_REVOKED)
    }

    pub fn get(&self, column: &Column) -> Value {
        match column.ty {
            Type::Id => self.id().into(),
            Type::Bool => self.fact(column).into(),
            Type::DateTime => self.time(column).map_or(Value::Null, Value::Time),
            Type::Reference(_) => self.parent(column).map(|parent| parent.id()).into(),
            Type::Text | Type::Picklist(_) | Type::Switches | Type::List => {
                self.text(column).into()
            }
        }
    }

    pub fn record(&self) -> Record {
        self.kind()
            .columns()
            .iter()
            .fold(Record::new(self.kind()), |record, column| {
                record.with(column, self.get(column))
            })
    }
}
