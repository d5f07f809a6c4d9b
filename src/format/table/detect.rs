//! Tells a table's type: from its content, and only then from its file's name.

use super::cells::Cells;
use super::header::{Meaning, Part, meaning};
use crate::format::name_hint::{NameHint, name_hint};
use crate::format::words::squeezed;
use crate::model::schema::{
    assignment, component, entity_access, entity_particle, field_permissions, group,
    object_permissions, permission_set, profile, set_license, set_license_assign, tab_setting,
    user, user_license, user_login,
};
use crate::model::{Column, Id, Kind, Type, name};

/// A session's activation has an assignment's columns, and grants nothing.
const ACTIVATION_MARKS: [&str; 2] = ["authsession", "sessionpermsetactivation"];

/// `first` is the first row, or blank. `None` for a table that is not permission data.
pub fn detect(first: &Cells<'_>, file_name: &str) -> Option<Kind> {
    let words: Vec<String> = first.headers.iter().map(squeezed).collect();
    let cell = |wanted: &str| Some(first.text(words.iter().position(|word| word == wanted)?));
    let inspector_column = first.headers.iter().position(|header| header.trim() == "_");
    let tag = cell("attributestype").or(inspector_column.map(|position| first.text(position)));
    if let Some(tag) = tag
        && !tag.is_empty()
    {
        return Kind::parse(tag.trim_matches(['[', ']']));
    }
    let is_activation = |word: &String| ACTIVATION_MARKS.iter().any(|mark| word.starts_with(mark));
    if words.iter().any(is_activation) || is_activation(&squeezed(file_name)) {
        return None;
    }
    let mut hint = name_hint(file_name);
    if let Some(hint) = &mut hint
        && matches!(hint.kind, Kind::Group | Kind::PermissionSetGroup)
    {
        // Both are called groups, and only the public ones have a Type.
        let kind = match cell("type") {
            Some(_) => Kind::Group,
            None => Kind::PermissionSetGroup,
        };
        hint.is_exact &= hint.kind == kind;
        hint.kind = kind;
    }
    let exact_hint = hint.filter(|hint| hint.is_exact).map(|hint| hint.kind);
    // Setup entities keep the ids of other types.
    if exact_hint == Some(Kind::SetupEntity) && cell("type").is_some() {
        return exact_hint;
    }
    let mut fitting = BY_HEADERS.to_vec();
    fitting.retain(|kind| Headers::new(*kind, first).are_telling());
    if let Some(id) = cell("id").and_then(Id::salesforce)
        && !id.has_prefix("000")
    {
        // A list of owners or members mixes groups with users, and may start with either.
        let lists_users = fitting.contains(&Kind::User) || exact_hint == Some(Kind::User);
        if id.kind() == Some(Kind::Group) && lists_users {
            return Some(Kind::User);
        }
        if id.kind().is_some() {
            return id.kind();
        }
        // Users may have any id.
        if fitting.first() != Some(&Kind::User) && exact_hint.is_none() {
            return None;
        }
    }
    if let Some(kind) = fitting.first().filter(|kind| kind.is_for_sharing()) {
        return Some(*kind);
    }
    if let Some(hint) = hint
        && name_decides(hint, &fitting, first)
    {
        return Some(hint.kind);
    }
    fitting
        .first()
        .copied()
        .or(exact_hint)
        .or_else(|| by_key_alone(first))
}

/// Whether a file's name goes before the types that its headers fit.
fn name_decides(hint: NameHint, fitting: &[Kind], first: &Cells<'_>) -> bool {
    let holds_key = Headers::new(hint.kind, first).hold_key();
    match fitting {
        [Kind::UserLogin, Kind::User] if hint.kind == Kind::User => hint.is_exact,
        // Read as a table of users, a list of those to freeze would leave them active.
        [Kind::User] if hint.kind == Kind::UserLogin => hint.is_exact && first.headers.len() == 1,
        // Several types have only a name and some flags.
        [kind, ..] if kind.name_column().is_some() && *kind != Kind::User => holds_key,
        [] => holds_key,
        _ => holds_key && hint.is_exact && has_joint_key(hint.kind),
    }
}

/// Whether this type, which [`BY_HEADERS`] does not list, only ties two other records together.
fn has_joint_key(kind: Kind) -> bool {
    let links = kind
        .natural_key()
        .filter(|column| !column.targets().is_empty());
    !BY_HEADERS.contains(&kind) && kind.name_column().is_none() && links.count() >= 2
}

/// The type whose joint key the headers spell out.
fn by_key_alone(first: &Cells<'_>) -> Option<Kind> {
    let has_column = |column: &Column| {
        first
            .headers
            .iter()
            .any(|header| name::same(header, column.name))
    };
    Kind::ALL
        .iter()
        .copied()
        .find(|kind| has_joint_key(*kind) && kind.natural_key().all(has_column))
}

/// The types that headers can show, the most telling first.
const BY_HEADERS: &[Kind] = &[
    Kind::FieldPermissions,
    Kind::ObjectPermissions,
    Kind::SetupEntityAccess,
    Kind::PermissionSetTabSetting,
    Kind::PermissionSetLicenseAssign,
    Kind::PermissionSetAssignment,
    Kind::PermissionSetGroupComponent,
    Kind::UserLogin,
    Kind::User,
    Kind::EntityParticle,
    Kind::PermissionSetLicense,
    Kind::UserLicense,
    Kind::PermissionSetGroup,
    Kind::MutingPermissionSet,
    Kind::PermissionSet,
    Kind::Profile,
    Kind::UserRole,
    Kind::Territory2,
    Kind::RestrictionRule,
    Kind::SharingRule,
    Kind::Group,
    Kind::RecordType,
    Kind::Organization,
    Kind::EntityDefinition,
];

/// The headers as they would read in a table of one type.
struct Headers<'a> {
    kind: Kind,
    meanings: Vec<Meaning>,
    cells: &'a Cells<'a>,
}

impl<'a> Headers<'a> {
    fn new(kind: Kind, cells: &'a Cells<'a>) -> Self {
        Self {
            kind,
            meanings: cells
                .headers
                .iter()
                .filter_map(|header| meaning(kind, header))
                .collect(),
            cells,
        }
    }

    fn has(&self, column: &'static Column) -> bool {
        self.meanings.iter().any(|meaning| match meaning {
            Meaning::Own(Part::Name) => column.is_name,
            Meaning::Own(part) => *part == Part::Column(column),
            Meaning::Switch(_) => column.ty == Type::Switches,
            Meaning::Parent(other, inner) => {
                *other == column && **inner != Meaning::Own(Part::Object)
            }
        })
    }

    fn has_any(&self, columns: &[&'static Column]) -> bool {
        columns.iter().any(|column| self.has(column))
    }

    fn has_word(&self, words: &[&str]) -> bool {
        self.cells
            .headers
            .iter()
            .any(|header| words.contains(&squeezed(header).as_str()))
    }

    fn hold_key(&self) -> bool {
        self.kind
            .natural_key()
            .all(|column| !column.required || self.has(column))
    }

    fn are_telling(&self) -> bool {
        let has_flag = || {
            self.kind
                .columns()
                .iter()
                .any(|column| column.ty == Type::Bool && self.has(column))
        };
        let is_developer_named = || self.has_word(&["developername"]);
        match self.kind {
            Kind::FieldPermissions => self.has(field_permissions::FIELD) && has_flag(),
            Kind::ObjectPermissions => self.has(object_permissions::OBJECT) && has_flag(),
            Kind::SetupEntityAccess => {
                self.has(entity_access::ENTITY) && self.has(entity_access::PARENT)
            }
            Kind::PermissionSetTabSetting => self.hold_key() && self.has(tab_setting::VISIBILITY),
            Kind::PermissionSetLicenseAssign => {
                self.has(set_license_assign::ASSIGNEE) && self.has(set_license_assign::LICENSE)
            }
            Kind::PermissionSetAssignment => {
                let targets = self.has_any(&[assignment::SET, assignment::GROUP]);
                let limits = self.has_any(&[assignment::EXPIRATION_DATE, assignment::IS_REVOKED]);
                (self.has(assignment::ASSIGNEE) || limits) && targets
            }
            Kind::PermissionSetGroupComponent => {
                self.has(component::GROUP)
                    && self.has(component::SET)
                    && !self.has_word(&["name", "label"])
            }
            Kind::UserLogin => {
                self.hold_key()
                    && self.has(user_login::IS_FROZEN)
                    && !Self::new(Kind::User, self.cells).has_any(&[user::IS_ACTIVE, user::PROFILE])
            }
            Kind::User => self.has_word(&["username"]) && self.has(user::USERNAME),
            Kind::EntityParticle => {
                self.hold_key()
                    && self.has_any(&[
                        entity_particle::IS_PERMISSIONABLE,
                        entity_particle::IS_UPDATABLE,
                    ])
            }
            _ if !self.hold_key() => false,
            Kind::UserRole => self.has_word(&["parentroleid", "parentroledevelopername"]),
            Kind::Territory2 => self.has_word(&["parentterritory2id"]),
            Kind::RestrictionRule => self.has_word(&["recordfilter"]),
            Kind::SharingRule => self.has_word(&["sharedto"]),
            Kind::Group => self.has_word(&["doesincludebosses", "relatedid"]),
            Kind::RecordType => is_developer_named() && self.has_word(&["sobjecttype"]),
            Kind::Organization => self.has_word(&["defaultaccountaccess"]),
            Kind::EntityDefinition => self.has_word(&["internalsharingmodel"]),
            Kind::PermissionSetLicense => {
                self.has(set_license::LICENSE_KEY)
                    || (is_developer_named() && self.has(set_license::MAXIMUM_PERMISSIONS))
            }
            Kind::UserLicense => self.has_any(&[
                user_license::DEFINITION_KEY,
                user_license::MAXIMUM_PERMISSIONS,
            ]),
            Kind::PermissionSetGroup => {
                is_developer_named()
                    && self.has_any(&[group::HAS_ACTIVATION_REQUIRED, group::IS_MUTING_LOST])
            }
            Kind::MutingPermissionSet => {
                is_developer_named()
                    && Self::new(Kind::PermissionSet, self.cells).has(permission_set::PERMISSIONS)
            }
            Kind::PermissionSet => self.has_any(&[
                permission_set::IS_OWNED_BY_PROFILE,
                permission_set::HAS_ACTIVATION_REQUIRED,
                permission_set::PERMISSIONS,
            ]),
            _ => {
                self.has_word(&["userlicenseid", "userlicensename"])
                    && self.has(profile::USER_LICENSE)
            }
        }
    }
}
