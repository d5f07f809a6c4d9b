//! The sharing configuration that no probe can watch: defaults, restriction rules and sharing rules.
//!
//! Roles, groups, queues, territories and record types are tables like any other.

mod rules;
mod setting;

use std::collections::BTreeSet;

use rules::Rules;
use serde_json::json;
use setting::Setting;

use super::assemble::Input;
use super::caveats::Caveats;
use super::pace::Pace;
use super::rows::{Packer, Rows};
use super::vet;
use crate::model::{Kind, name};
use crate::salesforce::client::{Client, Record, flag, text};
use crate::salesforce::error::{Error, Result};

/// EntityDefinition has no second page, so its objects are asked for by name.
const OBJECTS_PER_QUERY: usize = 200;
const RESTRICTION_RULES: &str = "SELECT Id,DeveloperName,MasterLabel,TargetEntity,IsActive,\
     EnforcementType,UserCriteria,RecordFilter FROM RestrictionRule";

pub struct Sharing {
    defaults: Setting<Rows>,
    restrictions: Setting<Restrictions>,
    rules: Setting<Rules>,
    /// The operator says that the org has no restriction rules.
    has_no_restrictions: bool,
}

struct Restrictions {
    rows: Rows,
    /// The fields of User that the rules name.
    user_columns: BTreeSet<String>,
}

impl Sharing {
    pub fn new(has_no_restrictions: bool) -> Self {
        Self {
            defaults: Setting::default(),
            restrictions: Setting::default(),
            rules: Setting::default(),
            has_no_restrictions,
        }
    }

    /// `objects` are those that permission rows name.
    pub fn poll(&mut self, client: &mut Client, objects: &[&str], pace: Pace) -> Result<()> {
        self.restrictions
            .poll(client, |client, _| read_restrictions(client))?;
        self.defaults
            .poll(client, |client, _| read_defaults(client, objects))?;
        self.rules
            .poll(client, |client, known| Rules::read(client, known, pace))
    }

    pub fn user_columns(&self) -> BTreeSet<String> {
        match self.restrictions.last_good() {
            Some(restrictions) => restrictions.user_columns.clone(),
            None => BTreeSet::new(),
        }
    }

    pub fn add_to<'a>(&'a self, input: &mut Input<'a>) -> Result<()> {
        if let Some(defaults) = self.defaults.current() {
            input.add(Kind::EntityDefinition, vec![defaults], Rows::default());
        }
        if let Some(restrictions) = self.restrictions.last_good() {
            input.add(
                Kind::RestrictionRule,
                vec![&restrictions.rows],
                Rows::default(),
            );
        }
        if let Some(message) = self.why_record_calls_fail() {
            add_fault(input, Kind::RestrictionRule.name(), &message)?;
        }
        if let Some(rules) = self.rules.current() {
            rules.add_to(input);
        }
        Ok(())
    }

    /// A rule that cannot be seen may deny anything. The last good copy bridges a failure, but not
    /// a lost permission, which nothing but a person will mend.
    fn why_record_calls_fail(&self) -> Option<String> {
        let fault = self.restrictions.fault()?;
        let is_bridged = self.restrictions.last_good().is_some() && !fault.hides_type();
        if is_bridged || self.has_no_restrictions {
            return None;
        }
        Some(
            "the org's restriction rules cannot be read: give the integration user View Restriction \
             and Scoping Rules, or pass --salesforce-no-restriction-rules if the org has none"
                .to_owned(),
        )
    }

    pub fn add_caveats(&self, caveats: &mut Caveats) {
        if let Some(error) = self.restrictions.fault() {
            match self.why_record_calls_fail() {
                Some(why) => caveats.add(error, format!("record calls fail, because {why}")),
                None if error.hides_type() => {}
                None => caveats.add(
                    error,
                    "cannot read restriction rules, so the last good ones stay in force".to_owned(),
                ),
            }
        }
        if let Some(error) = self.defaults.fault() {
            let effect = "cannot read the objects' sharing defaults, so those that Organization \
                          does not state count as Private";
            caveats.add(error, effect.to_owned());
        }
        if let Some(error) = self.rules.fault() {
            let effect = "cannot read sharing rules, which takes the Metadata API and Modify \
                          Metadata, so they grant nothing; use_derived_shares needs none of them";
            caveats.add(error, effect.to_owned());
        }
        if let Some(rules) = self.rules.current() {
            caveats.limits.extend(rules.left_out());
        }
    }
}

/// Makes every record call fail with `message`.
pub fn add_fault(input: &mut Input<'_>, name: &str, message: &str) -> Result<()> {
    let mut packer = Packer::default();
    packer.push_json(
        json!({ "Name": name, "Message": message })
            .to_string()
            .as_bytes(),
    )?;
    input.add(Kind::SharingFault, Vec::new(), packer.finish()?);
    Ok(())
}

fn read_defaults(client: &mut Client, objects: &[&str]) -> Result<Rows> {
    let mut queries = Vec::new();
    for names in objects.chunks(OBJECTS_PER_QUERY) {
        queries.push(format!(
            "SELECT QualifiedApiName,InternalSharingModel,ExternalSharingModel \
             FROM EntityDefinition WHERE QualifiedApiName IN ('{}')",
            names.join("','")
        ));
    }
    let mut packer = Packer::default();
    for page in client.short_queries::<Record>(&queries)? {
        for mut record in page?.records {
            record.shift_remove("attributes");
            packer.push(&record)?;
        }
    }
    loadable(Kind::EntityDefinition, packer.finish()?)
}

fn read_restrictions(client: &mut Client) -> Result<Restrictions> {
    let mut packer = Packer::default();
    let mut user_columns = BTreeSet::new();
    let missing = client.tooling_query(RESTRICTION_RULES, |mut record| {
        record.shift_remove("attributes");
        if flag(&record, "IsActive") != Some(false) {
            user_columns.extend(user_fields_in(text(&record, "UserCriteria")));
            user_columns.extend(user_fields_in(text(&record, "RecordFilter")));
        }
        packer.push(&record)
    })?;
    if missing > 0 {
        return Err(Error::Incomplete(Kind::RestrictionRule));
    }
    let rows = loadable(Kind::RestrictionRule, packer.finish()?)?;
    Ok(Restrictions { rows, user_columns })
}

/// Rows that cannot be loaded fail here, where they cost only their own setting.
fn loadable(kind: Kind, rows: Rows) -> Result<Rows> {
    match vet::load_error(kind, &rows) {
        Some(error) => Err(error.into()),
        None => Ok(rows),
    }
}

/// The fields in `$User.Department` and `Owner:User.Division`.
fn user_fields_in(filter: &str) -> Vec<String> {
    let is_separator =
        |character: char| !character.is_ascii_alphanumeric() && !matches!(character, '_' | '.');
    let words = filter.split(is_separator);
    let fields = words.filter_map(|word| {
        name::strip_prefix(word, "User.").or_else(|| name::strip_prefix(word, "Owner."))
    });
    fields
        .filter(|field| name::is_plain(field))
        .map(str::to_owned)
        .collect()
}
