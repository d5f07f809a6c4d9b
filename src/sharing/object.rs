//! How one object is shared: its defaults, its masters, and its rules.

use std::sync::Arc;

use super::action::Level;
use super::directory::Directory;
use super::limits;
use super::name::Name;
use super::plan::{Node, RuleSet};
use super::rule::{self, Fields, restriction};
use crate::model::schema::{
    entity_definition, entity_particle, organization, restriction_rule, sharing_rule,
};
use crate::model::{Column, Kind, name};
use crate::tables::{Row, Tables};

/// An object's org-wide default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SharingModel {
    Private,
    Read,
    ReadWrite,
    ReadWriteTransfer,
    FullAccess,
    ControlledByParent,
}

/// Each model in the words of metadata, and then in those of SOQL.
const MODEL_NAMES: [(SharingModel, &[&str]); 6] = [
    (SharingModel::Private, &["Private", "None"]),
    (SharingModel::Read, &["Read", "ReadSelect"]),
    (SharingModel::ReadWrite, &["ReadWrite", "Edit"]),
    (
        SharingModel::ReadWriteTransfer,
        &["ReadWriteTransfer", "ReadEditTransfer"],
    ),
    (SharingModel::FullAccess, &["FullAccess", "All"]),
    (
        SharingModel::ControlledByParent,
        &[
            "ControlledByParent",
            "ControlledByCampaign",
            "ControlledByLeadOrContact",
        ],
    ),
];

const ORG_DEFAULTS: [(&str, &Column); 7] = [
    ("Account", organization::ACCOUNT_ACCESS),
    ("Contact", organization::CONTACT_ACCESS),
    ("Opportunity", organization::OPPORTUNITY_ACCESS),
    ("Case", organization::CASE_ACCESS),
    ("Lead", organization::LEAD_ACCESS),
    ("Campaign", organization::CAMPAIGN_ACCESS),
    ("Pricebook2", organization::PRICEBOOK_ACCESS),
];

impl SharingModel {
    pub fn parse(text: &str) -> Option<Self> {
        MODEL_NAMES
            .iter()
            .find(|(_, names)| names.iter().any(|known| name::same(known, text)))
            .map(|(model, _)| *model)
    }

    pub fn name(self) -> &'static str {
        let found = MODEL_NAMES.iter().find(|(model, _)| *model == self);
        found
            .and_then(|(_, names)| names.first().copied())
            .unwrap_or_default()
    }

    pub(super) fn level(self) -> Level {
        match self {
            Self::Private | Self::ControlledByParent => Level::None,
            Self::Read => Level::Read,
            Self::ReadWrite | Self::ReadWriteTransfer => Level::Edit,
            Self::FullAccess => Level::All,
        }
    }
}

/// What decides who may act on an object's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    /// The default, the owner, rules and shares.
    Grants,
    /// A contact or an order that is ControlledByParent.
    Account,
    /// A detail.
    Masters,
    /// Only ViewAllRecords and ModifyAllRecords open it.
    NotModelled,
}

pub struct Master {
    pub field: Name,
    pub object: Name,
    /// Salesforce's `writeRequiresMasterRead`.
    pub read_is_enough: bool,
}

pub struct ObjectSharing {
    pub name: Name,
    pub internal: SharingModel,
    pub external: SharingModel,
    pub control: Control,
    pub hierarchies: bool,
    pub masters: Vec<Master>,
    pub rules: Arc<RuleSet>,
    pub restrictions: Vec<Node>,
    /// What is wrong with its configuration.
    pub notes: Vec<String>,
}

impl ObjectSharing {
    pub fn read(directory: Directory<'_>, object: &str) -> Self {
        let tables = directory.tables;
        let entity = tables.with_text(entity_definition::NAME, object).next();
        let object = entity.map_or(object, |entity| entity.name());
        let mut notes = Vec::new();

        let (internal, external) = defaults(tables, object, entity, &mut notes);
        let masters = entity.map(masters).unwrap_or_default();
        let control = control(object, internal, masters.len(), &mut notes);

        let hierarchies = stated_hierarchies(tables, entity).unwrap_or(!is_custom(object));
        let rule_rows = match entity {
            Some(entity) => entity.children(sharing_rule::OBJECT).collect(),
            None => Vec::new(),
        };
        if control != Control::Grants && !rule_rows.is_empty() {
            notes.push(format!(
                "the sharing rules of {object} grant nothing: its records have no sharing of their own"
            ));
        }
        let rules = rule::read_all(directory, object, rule_rows, hierarchies, &mut notes);
        let restrictions = restrictions(Fields { tables, object }, &mut notes);
        Self {
            name: Name::new(object),
            internal,
            external,
            control,
            hierarchies,
            masters,
            rules: Arc::new(rules),
            restrictions,
            notes,
        }
    }
}

/// The note for objects whose control is [`Control::NotModelled`].
pub fn not_modelled(objects: &str) -> String {
    format!(
        "only ViewAllRecords and ModifyAllRecords open records of {objects}: \
         the sharing of users, and of standard objects through a parent, is not modelled"
    )
}

/// Custom, external and big objects all have a suffix such as `__c`.
pub fn is_custom(object: &str) -> bool {
    object.contains("__")
}

pub fn stated_hierarchies(tables: &Tables, entity: Option<Row<'_>>) -> Option<bool> {
    let entity = entity?;
    let for_all_custom = || {
        let org = tables.rows(Kind::Organization).next()?;
        org.fact(organization::HIERARCHIES)
            .filter(|_| is_custom(entity.name()))
    };
    entity
        .fact(entity_definition::HIERARCHIES)
        .or_else(for_all_custom)
}

/// The internal and the external default.
fn defaults(
    tables: &Tables,
    object: &str,
    entity: Option<Row<'_>>,
    notes: &mut Vec<String>,
) -> (SharingModel, SharingModel) {
    let stated = |column| entity.map_or("", |entity| entity.text(column));
    let mut internal = stated(entity_definition::INTERNAL_SHARING_MODEL);
    if internal.is_empty()
        && let Some(org) = tables.rows(Kind::Organization).next()
        && let Some((_, column)) = ORG_DEFAULTS
            .iter()
            .find(|(known, _)| name::same(known, object))
    {
        internal = org.text(column);
    }
    let mut parse = |text: &str| {
        let model = SharingModel::parse(text);
        if model.is_none() && !text.is_empty() {
            notes.push(format!(
                "{object} has the unknown default {text:?}, which counts as Private"
            ));
        }
        model.unwrap_or(SharingModel::Private)
    };
    let internal = parse(internal);
    let external = parse(stated(entity_definition::EXTERNAL_SHARING_MODEL));
    (internal, external)
}

fn masters(entity: Row<'_>) -> Vec<Master> {
    let mut masters = Vec::new();
    for field in entity.children(entity_particle::SOBJECT_TYPE) {
        let object = field.text(entity_particle::MASTER_OBJECT);
        if let Some((_, name)) = field.name().split_once('.')
            && !object.is_empty()
        {
            masters.push(Master {
                field: Name::new(name),
                object: Name::new(object),
                read_is_enough: field.flag(entity_particle::WRITE_REQUIRES_MASTER_READ),
            });
        }
    }
    masters.sort_by(|a, b| name::compare(a.field.as_str(), b.field.as_str()));
    masters
}

fn control(
    object: &str,
    internal: SharingModel,
    masters: usize,
    notes: &mut Vec<String>,
) -> Control {
    let mut closed = |cause: &str| {
        notes.push(format!(
            "only ViewAllRecords and ModifyAllRecords open records of {object}: {cause}"
        ));
    };
    if name::same(object, "User") {
        return Control::NotModelled;
    }
    if internal != SharingModel::ControlledByParent {
        return Control::Grants;
    }
    if name::same(object, "Contact") || name::same(object, "Order") {
        return Control::Account;
    }
    if masters == 0 && !is_custom(object) {
        return Control::NotModelled;
    }
    if masters == 0 {
        closed("it is ControlledByParent, and no master-detail field of it was loaded");
    } else if masters > limits::MASTERS {
        closed(&format!("it has over {} masters", limits::MASTERS));
    }
    Control::Masters
}

fn restrictions(fields: Fields<'_>, notes: &mut Vec<String>) -> Vec<Node> {
    let mut rules: Vec<Row<'_>> = fields
        .tables
        .rows(Kind::RestrictionRule)
        .filter(|rule| name::same(rule.text(restriction_rule::OBJECT).trim(), fields.object))
        .filter(|rule| restriction::is_enforced(*rule))
        .collect();
    rules.sort_by_key(Row::id);
    rules
        .into_iter()
        .map(|rule| restriction::read(fields, rule, notes))
        .collect()
}
