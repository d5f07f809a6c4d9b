//! Questions about records. Checks and filters are logged and counted like other decisions.

use std::fmt;

use super::error::{Error, Result};
use super::list::UserList;
use super::page_tokens::PageTokens;
use super::view::View;
use crate::model::{Id, name};
use crate::sharing::filter::{Filter, FilterQuestion};
use crate::sharing::{Context, Gaps, Record, RecordAction, Requirement, SharingError};
use crate::snapshot::{
    PageRange, Reason, RecordAccess, RecordDecision, RecordExplanation, Requester,
};

/// May this user do this with this record?
#[derive(Clone, Copy)]
pub struct RecordCheck<'a> {
    pub user: &'a str,
    pub activated: &'a [String],
    pub action: RecordAction,
    pub record: &'a Record<'a>,
    pub context: Context<'a>,
}

pub struct RecordListRequest<'a> {
    pub action: RecordAction,
    pub record: &'a Record<'a>,
    pub context: Context<'a>,
    pub page_size: usize,
    /// Empty for the first page.
    pub page_token: &'a str,
}

impl From<SharingError> for Error {
    fn from(error: SharingError) -> Self {
        match error {
            SharingError::Configuration(message) => Self::failed_precondition(message),
            SharingError::Request(message) => Self::invalid_argument(message),
            SharingError::TooLarge(message) => Self::too_large(message),
        }
    }
}

impl<'a> View<'a> {
    fn requester<'r>(&'r self, user: &'r str, activated: &'r [String]) -> Requester<'r, String> {
        Requester {
            user,
            activated,
            clock: &self.clock,
        }
    }

    pub fn check_record(&self, check: RecordCheck<'_>) -> Result<RecordDecision> {
        let requester = self.requester(check.user, check.activated);
        let decision =
            self.snapshot
                .check_record(&requester, check.action, check.record, check.context)?;
        let asked = OnRecord(&[check.action], check.record);
        self.record(check.user, &asked, check.activated, decision.reason.into());
        Ok(decision)
    }

    /// Each record counts as one decision, which is a denial if nothing is allowed.
    pub fn record_access(
        &self,
        user: &str,
        activated: &[String],
        records: &[Record<'_>],
        context: Context<'_>,
    ) -> Result<RecordAccess> {
        let requester = self.requester(user, activated);
        let access = self.snapshot.record_access(&requester, records, context)?;
        for (record, actions) in records.iter().zip(&access.actions) {
            let (actions, reason) = match actions.as_slice() {
                [] => (
                    &[RecordAction::Read][..],
                    access.refusal.unwrap_or(Reason::NotGranted),
                ),
                allowed => (allowed, Reason::Granted),
            };
            self.record(user, &OnRecord(actions, record), activated, reason.into());
        }
        Ok(access)
    }

    /// `respond` may still refuse the filter, and then no decision was made.
    pub fn record_filter<R>(
        &self,
        user: &str,
        activated: &[String],
        question: FilterQuestion<'_>,
        respond: impl FnOnce(Filter, Reason) -> Result<R, SharingError>,
    ) -> Result<R> {
        let requester = self.requester(user, activated);
        let (filter, reason) = self.snapshot.record_filter(&requester, question)?;
        let response = respond(filter, reason)?;
        let asked = format_args!("{} on records of {}", question.action, question.object);
        self.record(user, &asked, activated, reason.into());
        Ok(response)
    }

    pub fn explain_record(&self, check: RecordCheck<'_>) -> Result<RecordExplanation> {
        self.require_read()?;
        let requester = self.requester(check.user, check.activated);
        Ok(self
            .snapshot
            .explain_record(&requester, check.action, check.record, check.context)?)
    }

    pub fn list_for_record(&self, request: &RecordListRequest<'_>) -> Result<(UserList<'a>, Gaps)> {
        self.require_read()?;
        let record = request.record;
        let question = format!(
            "{}\0{}\0{}\0{}\0{}",
            self.org,
            request.action,
            request.context.use_derived_shares,
            name::folded(record.object()),
            Id::identity(&record.id())
        );
        let tokens = PageTokens::new(question.as_bytes());
        let after = tokens.read("page_token", request.page_token)?;
        let after = after.as_deref().map(Id::new);
        let range = PageRange {
            after: after.as_ref(),
            limit: request.page_size,
        };
        let (page, gaps) = self.snapshot.list_for_record(
            request.action,
            record,
            request.context,
            range,
            &self.clock,
        )?;
        Ok((UserList::new(page, &tokens), gaps))
    }

    pub fn record_requirements(
        &self,
        object: &str,
        actions: &[RecordAction],
        use_derived_shares: bool,
    ) -> Result<Requirement> {
        let sharing = self.snapshot.sharing()?;
        Ok(sharing.requirements(object, actions, use_derived_shares)?)
    }
}

/// As the decision log says it: "Read, Edit on Case 500…". No other field of a record is logged.
struct OnRecord<'a>(&'a [RecordAction], &'a Record<'a>);

impl fmt::Display for OnRecord<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(actions, record) = self;
        let names: Vec<&str> = actions.iter().map(|action| action.name()).collect();
        write!(f, "{} on {} record", names.join(", "), record.object())?;
        match record.id().as_ref() {
            "" => Ok(()),
            id => write!(f, " {id:.limit$}", limit = name::MAX_LENGTH),
        }
    }
}
