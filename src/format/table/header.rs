//! What a column's header means, however it is spelled.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::format::words::squeezed;
use crate::model::schema::{
    assignment, entity_access, entity_particle, field_permissions, group, muting_set,
    object_permissions, package_seat, permission_set, set_license_assign, setup_entity, user,
    user_login,
};
use crate::model::{Column, Kind, Switches, Type, name, standard};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    Own(Part),
    /// A `Permissions<Name>` column, with the permission's name.
    Switch(String),
    /// Something about the record that a reference points at.
    Parent(&'static Column, Box<Meaning>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Id,
    Namespace,
    Name,
    /// A header that names only the relationship, such as `Assignee`.
    IdOrName,
    Column(&'static Column),
    /// A user's IsFrozen, which Salesforce keeps in UserLogin.
    Frozen,
    /// The object of a field.
    Object,
    /// A field's IsCalculated, and its IsAutonumber.
    Calculated,
    AutoNumber,
}

/// Further names of columns, squeezed.
const SYNONYMS: &[(&Column, &[&str])] = &[
    (
        assignment::EXPIRATION_DATE,
        &[
            "expireson",
            "expires",
            "expiresat",
            "expiry",
            "expirydate",
            "expiration",
        ],
    ),
    (user::IS_ACTIVE, &["enabled", "isenabled"]),
    (
        user::FEDERATION_IDENTIFIER,
        &["federationid", "samlfederationid"],
    ),
    (assignment::ID, &["assignmentid"]),
    (
        permission_set::HAS_ACTIVATION_REQUIRED,
        &["sessionactivationrequired"],
    ),
    (
        group::HAS_ACTIVATION_REQUIRED,
        &["sessionactivationrequired"],
    ),
    (group::LABEL, &["label"]),
    (muting_set::LABEL, &["label"]),
    (
        object_permissions::OBJECT,
        &[
            "object",
            "objectname",
            "objecttype",
            "sobject",
            "sobjecttypename",
        ],
    ),
    (object_permissions::READ, &["allowread"]),
    (object_permissions::CREATE, &["allowcreate"]),
    (object_permissions::EDIT, &["allowedit"]),
    (object_permissions::DELETE, &["allowdelete"]),
    (object_permissions::VIEW_ALL_RECORDS, &["viewall"]),
    (object_permissions::MODIFY_ALL_RECORDS, &["modifyall"]),
    (field_permissions::FIELD, &["fieldname"]),
    (field_permissions::READ, &["readable", "readaccess"]),
    (field_permissions::EDIT, &["editable", "editaccess"]),
    (entity_particle::IS_CREATABLE, &["iscreateable"]),
    (entity_particle::IS_UPDATABLE, &["isupdateable"]),
];

/// The type that a reference's parent path describes.
pub fn parent_kind(column: &Column) -> Option<Kind> {
    if column == entity_access::ENTITY {
        Some(Kind::SetupEntity)
    } else {
        column.targets().first().copied()
    }
}

pub fn meaning(kind: Kind, header: &str) -> Option<Meaning> {
    // `User.Name` is a person's name, though it squeezes to `username`.
    let word = squeezed(
        &name::strip_suffix(header.trim(), "User.Name")
            .map_or(header.into(), |start| format!("{start}UserFullName")),
    );
    // Workbench and report exports put the type before its own columns.
    let own = || path(kind, word.strip_prefix(&squeezed(kind.name()))?);
    path(kind, &word)
        .or_else(|| switch(kind, header))
        .or_else(own)
}

/// Whether some type has such a column.
pub fn is_known(header: &str) -> bool {
    let word = squeezed(header);
    Kind::ALL.iter().any(|kind| path(*kind, &word).is_some())
        || switch(Kind::PermissionSet, header).is_some()
}

struct Vocabulary {
    words: HashMap<String, Meaning>,
    /// What can start a parent path, longest first.
    relationships: Vec<(String, &'static Column)>,
}

fn path(kind: Kind, word: &str) -> Option<Meaning> {
    static VOCABULARIES: LazyLock<Vec<Vocabulary>> =
        LazyLock::new(|| Kind::ALL.iter().copied().map(vocabulary).collect());
    let vocabulary = VOCABULARIES.get(kind as usize)?;
    vocabulary.words.get(word).cloned().or_else(|| {
        vocabulary.relationships.iter().find_map(|(start, column)| {
            let inner = match word.strip_prefix(start.as_str())? {
                "" => Meaning::Own(Part::IdOrName),
                rest => parent_path(column, rest)?,
            };
            Some(Meaning::Parent(column, inner.into()))
        })
    })
}

/// What the rest of a parent path means. A reference to one of several types is read as a reference
/// to the first, and of the others only the name is understood.
fn parent_path(column: &Column, word: &str) -> Option<Meaning> {
    let name = Some(Meaning::Own(Part::Name));
    let kind = parent_kind(column)?;
    // A report repeats the type, as in `Permission Set: Permission Set Name`.
    let after_type = || path(kind, word.strip_prefix(&squeezed(kind.name()))?);
    match path(kind, word).or_else(after_type) {
        None if column
            .targets()
            .iter()
            .any(|kind| path(*kind, word) == name) =>
        {
            name
        }
        meaning => meaning,
    }
}

fn switch(kind: Kind, header: &str) -> Option<Meaning> {
    // A profile's flags are those of its set.
    let kind = if kind == Kind::Profile {
        Kind::PermissionSet
    } else {
        kind
    };
    // A report has Setup's label, such as `Modify All Data`.
    if matches!(kind, Kind::PermissionSet | Kind::MutingPermissionSet)
        && header.trim().contains(' ')
        && let Some(permission) = standard::permission_labelled(header.trim())
    {
        return Some(Meaning::Switch(permission.to_owned()));
    }
    let (_, rest) = kind.switch(header.trim())?;
    let is_spaced = rest.starts_with([' ', '_', '-']) || rest.contains(' ');
    let permission = if is_spaced {
        rest.replace([' ', '_', '-'], "")
    } else {
        rest.to_owned()
    };
    // `PermissionSetAssignments` is no permission called `etAssignments`.
    let is_relationship =
        name::strip_prefix(header.trim(), "PermissionSet").is_some() && !rest.starts_with("Et");
    (Switches::can_hold(&permission) && !is_relationship).then_some(Meaning::Switch(permission))
}

fn vocabulary(kind: Kind) -> Vocabulary {
    let mut words = HashMap::default();
    let mut relationships = Vec::new();
    for column in kind.columns() {
        if column.ty == Type::Switches || column.is_kept() {
            continue;
        }
        for word in spellings(column) {
            words.insert(squeezed(word), of_column(column));
        }
        for start in path_starts(column) {
            relationships.push((squeezed(start), column));
        }
    }
    for (word, meaning) in extra_words(kind) {
        words.entry(word.to_owned()).or_insert(meaning);
    }
    relationships.sort_by_key(|(start, _)| std::cmp::Reverse(start.len()));
    Vocabulary {
        words,
        relationships,
    }
}

fn spellings(column: &'static Column) -> Vec<&'static str> {
    let mut words = vec![column.name];
    words.extend(column.alias);
    for prefix in ["Is", "Has", "Permissions"] {
        words.extend(column.name.strip_prefix(prefix));
    }
    for (other, synonyms) in SYNONYMS {
        if *other == column {
            words.extend(*synonyms);
        }
    }
    words
}

/// What a parent path through `column` can start with: the relationship, or a type that it leads to.
fn path_starts(column: &'static Column) -> Vec<&'static str> {
    let Some(reference) = column.reference() else {
        return Vec::new();
    };
    let mut starts = vec![reference.parent];
    // In a table of users, `User Id` is the user's own id and not the manager's.
    let other_types = reference.to.iter().filter(|to| **to != column.kind);
    starts.extend(other_types.map(|to| to.name()));
    match reference.to.first() {
        Some(Kind::PermissionSet) => starts.push("Set"),
        Some(Kind::PermissionSetGroup) => starts.push("Group"),
        _ => {}
    }
    starts
}

fn of_column(column: &'static Column) -> Meaning {
    let parent = |column, part| Meaning::Parent(column, Meaning::Own(part).into());
    match column.ty {
        _ if column == field_permissions::OBJECT => parent(field_permissions::FIELD, Part::Object),
        _ if column == entity_particle::SOBJECT_TYPE => Meaning::Own(Part::Object),
        _ if column == entity_access::ENTITY_TYPE => {
            parent(entity_access::ENTITY, Part::Column(setup_entity::TYPE))
        }
        _ if column.is_name => Meaning::Own(Part::Name),
        _ if Some(column) == column.kind.namespace_column() => Meaning::Own(Part::Namespace),
        Type::Id => Meaning::Own(Part::Id),
        Type::Reference(_) => parent(column, Part::Id),
        Type::Picklist(_) => parent(column, Part::Name),
        _ => Meaning::Own(Part::Column(column)),
    }
}

/// Headers that are no column of the type, and yet say something that it needs.
fn extra_words(kind: Kind) -> Vec<(&'static str, Meaning)> {
    let own = |words: &[&'static str], part| {
        words
            .iter()
            .map(|word| (*word, Meaning::Own(part)))
            .collect::<Vec<_>>()
    };
    let parent = |words: &[&'static str], column, part| {
        words
            .iter()
            .map(|word| (*word, Meaning::Parent(column, Meaning::Own(part).into())))
            .collect::<Vec<_>>()
    };
    let names = ["name", "developername", "apiname"];
    let frozen = ["isfrozen", "frozen"];
    match kind {
        Kind::User => [
            own(&frozen, Part::Frozen),
            own(&["fullname"], Part::Column(user::NAME)),
        ]
        .concat(),
        Kind::UserLogin => parent(&["username"], user_login::USER, Part::Name),
        Kind::UserPackageLicense => [
            parent(&["username"], package_seat::USER, Part::Name),
            parent(&["namespaceprefix"], package_seat::LICENSE, Part::Name),
        ]
        .concat(),
        Kind::PermissionSetLicenseAssign => {
            parent(&["username"], set_license_assign::ASSIGNEE, Part::Name)
        }
        Kind::PermissionSetAssignment => [
            parent(&["username"], assignment::ASSIGNEE, Part::Name),
            parent(&frozen, assignment::ASSIGNEE, Part::Frozen),
        ]
        .concat(),
        Kind::FieldPermissions => parent(
            &["object", "objectname", "sobject"],
            field_permissions::FIELD,
            Part::Object,
        ),
        Kind::EntityParticle => [
            own(&["qualifiedapiname"], Part::Name),
            own(
                &["entitydefinitionqualifiedapiname", "entitydefinitionid"],
                Part::Object,
            ),
            own(&["iscalculated"], Part::Calculated),
            own(&["isautonumber"], Part::AutoNumber),
        ]
        .concat(),
        Kind::SetupEntity => [
            own(&names, Part::Name),
            own(&["namespaceprefix"], Part::Namespace),
        ]
        .concat(),
        _ if kind.namespace_column().is_some() || kind == Kind::PermissionSetLicense => {
            own(&names, Part::Name)
        }
        _ => Vec::new(),
    }
}
