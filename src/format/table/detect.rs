//! Tells a table's type: from its content, and only then from its file's name.

use super::Cells;
use super::header::{Meaning, Part, meaning};
use crate::format::words::squeezed;
use crate::model::schema::{
    assignment, component, entity_access, entity_particle, field_permissions, group,
    object_permissions, permission_set, profile, set_license, set_license_assign, user,
    user_license, user_login,
};
use crate::model::{Column, Id, Kind, Type};

/// What people call the tables, squeezed and in the singular.
const NICKNAMES: &[(&str, Kind)] = &[
    ("frozen", Kind::UserLogin),
    ("frozenuser", Kind::UserLogin),
    ("login", Kind::UserLogin),
    ("assignment", Kind::PermissionSetAssignment),
    ("set", Kind::PermissionSet),
    ("permset", Kind::PermissionSet),
    ("group", Kind::PermissionSetGroup),
    ("component", Kind::PermissionSetGroupComponent),
    ("muting", Kind::MutingPermissionSet),
    ("mutingset", Kind::MutingPermissionSet),
    ("objectperm", Kind::ObjectPermissions),
    ("fieldperm", Kind::FieldPermissions),
];
/// A session's activation has an assignment's columns, and grants nothing.
const ACTIVATION_MARKS: [&str; 2] = ["authsession", "sessionpermsetactivation"];

/// The type that a file's name suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NameHint {
    pub kind: Kind,
    /// Whether the name is that of the type and no more, numbers aside.
    pub is_exact: bool,
}

pub fn name_hint(file_name: &str) -> Option<NameHint> {
    let stem = file_name
        .rsplit_once('.')
        .map_or(file_name, |(stem, _)| stem);
    let words: Vec<String> = stem
        .split(|c: char| !c.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(squeezed)
        .collect();
    let singular = |word: &str| {
        word.trim_end_matches("es")
            .trim_end_matches(['s', 'e'])
            .to_owned()
    };
    let names = Kind::ALL.iter().map(|kind| (kind.name(), *kind, true));
    let names: Vec<_> = names
        .chain(NICKNAMES.iter().map(|(word, kind)| (*word, *kind, false)))
        .collect();
    let stretches = (1..=words.len())
        .rev()
        .flat_map(|length| words.windows(length));
    let hints = stretches.filter_map(|stretch| {
        let word = singular(&stretch.concat());
        let (name, kind, is_own) = names
            .iter()
            .find(|(name, ..)| singular(&squeezed(name)) == word)?;
        let is_plain = *is_own || matches!(kind, Kind::UserLogin | Kind::PermissionSetAssignment);
        Some((
            name.len(),
            NameHint {
                kind: *kind,
                is_exact: is_plain && stretch.len() == words.len(),
            },
        ))
    });
    hints
        .max_by_key(|(length, _)| *length)
        .map(|(_, hint)| hint)
}

/// `first` is the first row, or blank. `None` for a table that is not permission data.
pub fn detect(first: &Cells<'_>, file_name: &str) -> Option<Kind> {
    let words: Vec<String> = first.headers.iter().map(squeezed).collect();
    let cell = |wanted: &str| Some(first.text(words.iter().position(|word| word == wanted)?));
    let inspector_tag = || {
        Some(
            first.text(
                first
                    .headers
                    .iter()
                    .position(|header| header.trim() == "_")?,
            ),
        )
    };
    if let Some(tag) = cell("attributestype")
        .or_else(inspector_tag)
        .filter(|tag| !tag.is_empty())
    {
        return Kind::parse(tag.trim_matches(['[', ']']));
    }
    let is_activation = |word: &String| ACTIVATION_MARKS.iter().any(|mark| word.starts_with(mark));
    if words
        .iter()
        .chain([&squeezed(file_name)])
        .any(is_activation)
    {
        return None;
    }
    let hint = name_hint(file_name);
    let fitting: Vec<Kind> = BY_HEADERS
        .iter()
        .copied()
        .filter(|kind| Headers::new(*kind, first).are_telling())
        .collect();
    // Setup entities keep the ids of other types, and users may have any.
    if hint
        == Some(NameHint {
            kind: Kind::SetupEntity,
            is_exact: true,
        })
        && cell("type").is_some()
    {
        return Some(Kind::SetupEntity);
    }
    let id = cell("id")
        .and_then(Id::salesforce)
        .filter(|id| !id.has_prefix("000"));
    match id.as_ref().map(Id::kind) {
        Some(Some(kind)) => return Some(kind),
        Some(None)
            if fitting.first() != Some(&Kind::User) && !hint.is_some_and(|hint| hint.is_exact) =>
        {
            return None;
        }
        _ => {}
    }
    // Several types have just a name and some flags, so there the file's name decides.
    let is_open = fitting
        .first()
        .is_none_or(|kind| kind.name_column().is_some() && *kind != Kind::User);
    let is_either = fitting == [Kind::UserLogin, Kind::User];
    // Taken for users, a list of those to freeze would leave them active.
    let is_bare_list = fitting == [Kind::User] && first.headers.len() == 1;
    let named = hint.filter(|hint| {
        (is_open && Headers::new(hint.kind, first).hold_key())
            || (is_either && hint.kind == Kind::User && hint.is_exact)
            || (is_bare_list && hint.kind == Kind::UserLogin && hint.is_exact)
    });
    named
        .map(|hint| hint.kind)
        .or(fitting.first().copied())
        .or(hint.filter(|hint| hint.is_exact).map(|hint| hint.kind))
}

/// The types that headers can show, the most telling first.
const BY_HEADERS: &[Kind] = &[
    Kind::FieldPermissions,
    Kind::ObjectPermissions,
    Kind::SetupEntityAccess,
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
