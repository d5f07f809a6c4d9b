//! A copy of an org's permission records, kept current with few API calls.
//!
//! A pull reads what has changed ([`settle`]) and loads all that is held ([`assemble`]). A fault in
//! one table costs that table alone ([`kinds`]). All that was read survives a failed pull, and the
//! revokes in it are applied at once ([`revokes`]).

mod assemble;
mod caveats;
mod facts;
mod fetch;
mod kinds;
mod licenses;
mod mark;
mod overlay;
mod pace;
mod plan;
mod revokes;
mod rows;
mod served;
mod settle;
mod sharing;
mod slices;
mod table;
mod vet;

use assemble::Input;
use caveats::Caveats;
use facts::Facts;
use kinds::IfUnread;
use overlay::Overlay;
pub use pace::Pace;
use plan::Plan;
use sharing::Sharing;
use slices::{Reading, Slices};
use table::Table;

use super::Flags;
use super::client::{Client, Describe};
use super::error::{Error, Result};
use crate::format::Loaded;
use crate::model::Kind;
use crate::model::schema::assignment;
use crate::tables::Tables;

const POLLS_PER_DISCOVERY: u32 = 60;
/// While a table waits for its describe.
const POLLS_PER_EARLY_DISCOVERY: u32 = 5;

pub struct Mirror {
    client: Client,
    pace: Pace,
    tables: Vec<Table>,
    facts: Facts,
    /// `None` where the operator has turned it off.
    sharing: Option<Sharing>,
    overlay: Option<Overlay>,
    /// The further columns of User that the operator asked for.
    user_columns: Vec<String>,
    /// Whether no further column is read at all.
    drops_extra_columns: bool,
    /// The columns that were asked for, and that the org does not show.
    absent_user_columns: Vec<String>,
    /// False on an API from before permission set groups.
    has_groups: bool,
    polls_to_discovery: u32,
    /// Of the input that the last pull loaded. `None` once revokes have been applied on top of it.
    loaded_digest: Option<u128>,
    /// Of the tables about users, when they were last searched for revokes.
    revokes_digest: Option<u128>,
}

impl Mirror {
    /// Checks the flags, and calls nobody yet.
    pub fn new(flags: &Flags, pace: Pace, drops_extra_columns: bool) -> Result<Self> {
        if drops_extra_columns && !flags.salesforce_user_columns.is_empty() {
            let clash = "--drop-extra-columns would drop --salesforce-user-columns: pass only one";
            return Err(Error::Setup(clash.to_owned()));
        }
        let mut sources = kinds::PERMISSIONS.to_vec();
        let mut sharing = None;
        if !flags.salesforce_no_sharing {
            sources.extend(kinds::SHARING);
            sharing = Some(Sharing::new(flags.salesforce_no_restriction_rules));
        }
        let overlay = flags.salesforce_overlay.as_deref().map(Overlay::open);
        Ok(Self {
            client: flags.client()?,
            pace,
            tables: sources.into_iter().map(Table::new).collect(),
            facts: Facts::default(),
            sharing,
            overlay: overlay.transpose()?,
            user_columns: flags.salesforce_user_columns.clone(),
            drops_extra_columns,
            absent_user_columns: Vec::new(),
            has_groups: true,
            polls_to_discovery: 0,
            loaded_digest: None,
            revokes_digest: None,
        })
    }

    /// The whole org, or `None` if it is as the last pull returned it. `served` is the last good
    /// copy of what limits access, for where that cannot be read now.
    pub fn pull(&mut self, served: Option<&Tables>) -> Result<Option<Loaded>> {
        self.client.start_poll();
        for table in &mut self.tables {
            table.start_poll();
        }
        match self.polls_to_discovery.checked_sub(1) {
            Some(polls) => self.polls_to_discovery = polls,
            None => self.discover()?,
        }
        if served.is_none() {
            // With nothing to revoke, reading the other tables would only spend calls.
            self.check_needed_tables()?;
        }
        self.update()?;
        let user_columns = self.further_user_columns();
        if let Some(sharing) = &mut self.sharing {
            sharing.poll(&mut self.client, &self.facts.objects(), self.pace)?;
        }
        if let Some(overlay) = &mut self.overlay {
            overlay.reload();
        }
        let has_other_columns = self.further_user_columns() != user_columns
            || self.tables.iter().any(Table::may_have_other_columns);
        if has_other_columns {
            self.discover()?;
            self.update()?;
        }
        self.check_needed_tables()?;
        match self.load(served) {
            Err(Error::Records(_)) => {
                self.set_odd_rows_aside();
                self.check_needed_tables()?;
                self.load(served)
            }
            outcome => outcome,
        }
    }

    /// After a failed pull: `served` less what has been taken from users since, if anything has.
    pub fn revokes(&mut self, served: &Tables) -> Result<Option<Tables>> {
        let is_usable = |table: &&Table| kinds::is_about_users(table.kind()) && table.is_read();
        let usable: Vec<&Table> = self.tables.iter().filter(is_usable).collect();
        let digests = usable
            .iter()
            .filter_map(|table| table.slices())
            .map(Slices::digest);
        let digest = digests.fold(usable.len() as u128, u128::wrapping_add);
        if self.revokes_digest == Some(digest) {
            return Ok(None);
        }
        let mut revoked = served.clone();
        let mut touched = Vec::new();
        for table in usable {
            for edit in revokes::edits(table, &revoked)? {
                let applied = revoked.apply(&edit, &mut touched);
                applied.map_err(|error| Error::BadAnswer(error.to_string()))?;
            }
        }
        self.revokes_digest = Some(digest);
        if touched.is_empty() {
            return Ok(None);
        }
        self.loaded_digest = None;
        Ok(Some(revoked))
    }

    /// For further calls in the same session.
    pub(super) fn into_client(self) -> Client {
        self.client
    }

    pub fn calls(&self) -> u64 {
        self.client.calls()
    }

    pub fn share_of_allowance_used(&self) -> Option<f64> {
        self.client.share_of_allowance_used()
    }

    pub fn sees_frozen_users(&self) -> bool {
        table::find(&self.tables, Kind::UserLogin).is_some_and(Table::is_read)
    }

    /// What the last pull had to do without.
    pub fn caveats(&self) -> Caveats {
        let mut caveats = Caveats::of_tables(&self.tables);
        caveats.faults.extend(self.facts.faults());
        caveats.limits.extend(self.facts.caveats());
        if let Some(sharing) = &self.sharing {
            sharing.add_caveats(&mut caveats);
        }
        if let Some(error) = self
            .overlay
            .as_ref()
            .and_then(|overlay| overlay.fault.as_ref())
        {
            caveats
                .faults
                .push(format!("the last good overlay stays in force: {error}"));
        }
        if !self.absent_user_columns.is_empty() {
            caveats.limits.push(format!(
                "--salesforce-user-columns: the org shows the integration user no {} on User",
                self.absent_user_columns.join(", ")
            ));
        }
        caveats
    }

    /// The columns of User to read beside the schema's.
    fn further_user_columns(&self) -> Vec<String> {
        if self.drops_extra_columns {
            return Vec::new();
        }
        let mut columns = kinds::USER_COLUMNS.map(str::to_owned).to_vec();
        columns.extend_from_slice(&self.user_columns);
        if let Some(sharing) = &self.sharing {
            columns.extend(sharing.user_columns());
        }
        columns
    }

    /// Asks the org which types and columns it has.
    fn discover(&mut self) -> Result<()> {
        self.polls_to_discovery = 0;
        self.client.find_version()?;
        let sources: Vec<Kind> = self.tables.iter().map(Table::kind).collect();
        let mut names: Vec<&str> = sources.iter().map(|kind| kind.name()).collect();
        names.push(Kind::EntityParticle.name());
        let mut describes = self.client.describe::<Describe>(&names)?.into_iter();
        let user_columns = self.further_user_columns();
        for (table, describe) in self.tables.iter_mut().zip(&mut describes) {
            let mut further: &[String] = &[];
            match (table.kind(), &describe) {
                (Kind::PermissionSetAssignment, Ok(describe)) => {
                    self.has_groups = describe.field(assignment::GROUP.name).is_some();
                }
                (Kind::User, Ok(describe)) => {
                    further = &user_columns;
                    self.absent_user_columns = self.user_columns.clone();
                    self.absent_user_columns
                        .retain(|column| describe.field(column).is_none());
                }
                _ => {}
            }
            table.replan(
                describe.and_then(|describe| Plan::new(table.source, &describe, further, &sources)),
            );
        }
        let mut is_incomplete = self.tables.iter().any(Table::lacks_plan);
        if let Some(describe) = describes.next() {
            is_incomplete |= describe.as_ref().is_err_and(|error| !error.hides_type());
            self.facts.replan(describe);
        }
        self.polls_to_discovery = match is_incomplete {
            true => POLLS_PER_EARLY_DISCOVERY - 1,
            false => POLLS_PER_DISCOVERY - 1,
        };
        Ok(())
    }

    fn update(&mut self) -> Result<()> {
        let reading = &mut Reading {
            client: &mut self.client,
            facts: &mut self.facts,
            pace: self.pace,
        };
        settle::refresh_what_is_due(&mut self.tables, reading)?;
        settle::settle(&mut self.tables, reading)
    }

    /// Fails where a table is missing without which every answer could be wrong.
    fn check_needed_tables(&self) -> Result<()> {
        let mut hidden = Vec::new();
        for table in &self.tables {
            let Some(fault) = table.fault() else {
                continue;
            };
            let is_needed = match table.kind() {
                Kind::PermissionSetGroup => self.has_groups,
                Kind::PermissionSetGroupComponent => self.has_groups && table.is_hidden(),
                _ => table.source.if_unread == IfUnread::Fail,
            };
            if is_needed && fault.hides_type() {
                hidden.push(table.kind());
            } else if is_needed {
                return Err(Error::InTable(table.kind(), Box::new(fault.clone())));
            }
        }
        if hidden.is_empty() {
            Ok(())
        } else {
            Err(Error::Hidden(kinds::names(hidden)))
        }
    }

    fn set_odd_rows_aside(&mut self) {
        for table in &mut self.tables {
            let kind = table.kind();
            let Some(slices) = table.slices_mut() else {
                continue;
            };
            let mut slices = slices.all_mut().iter_mut();
            if let Err(error) = slices.try_for_each(|slice| vet::vet(kind, slice)) {
                table.fail(error);
            }
        }
    }

    fn load(&mut self, served: Option<&Tables>) -> Result<Option<Loaded>> {
        let mut input = Input::new(&self.tables, &self.facts, served)?;
        match &self.sharing {
            Some(sharing) => sharing.add_to(&mut input)?,
            None => sharing::add_fault(
                &mut input,
                "--salesforce-no-sharing",
                "the org's sharing configuration is not read",
            )?,
        }
        if let Some(overlay) = &self.overlay {
            input.add_file(&overlay.file);
        }
        let digest = input.digest();
        if self.loaded_digest == Some(digest) {
            return Ok(None);
        }
        let loaded = input.load()?;
        self.loaded_digest = Some(digest);
        self.revokes_digest = None;
        Ok(Some(loaded))
    }
}
