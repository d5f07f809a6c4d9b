//! Questions about records. `sharing` answers them, with the permissions that this index knows.

use super::{Clock, Decision, ListOptions, Reason, Snapshot, UserPage};
use crate::model::{Id, Permission};
use crate::sharing::filter::{Condition, Filter, FilterQuestion};
use crate::sharing::{
    Asker, Context, Gaps, Record, RecordAction, RecordPath, Sharing, SharingError, limits,
};

/// Who asks, and when.
pub struct Requester<'a, S> {
    pub user: &'a str,
    /// The session-based sets and groups that are active in the user's session.
    pub activated: &'a [S],
    pub clock: &'a Clock,
}

/// The answer to a check of a record.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct RecordDecision {
    pub(crate) reason: Reason,
    pub(crate) gaps: Gaps,
}

impl RecordDecision {
    /// Whether the user may.
    pub fn allowed(&self) -> bool {
        self.reason == Reason::Granted
    }

    /// Why, or why not.
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// With a denial: the fields (`Case.Origin`) and parents (`Account`) that were left out, or had
    /// the wrong type, and that might have allowed it.
    pub fn missing(&self) -> impl Iterator<Item = &str> {
        self.gaps.missing.iter().map(String::as_str)
    }
}

/// All that a user may do with each of some records.
#[derive(Debug, PartialEq, Eq)]
pub struct RecordAccess {
    /// One list for each record, in order.
    pub actions: Vec<Vec<RecordAction>>,
    pub gaps: Gaps,
    /// Set where the user may do nothing at all, as when they are unknown.
    pub refusal: Option<Reason>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct RecordExplanation {
    pub decision: RecordDecision,
    pub paths: Vec<RecordPath>,
    /// Sentences for a person, those of the decision among them.
    pub notes: Vec<String>,
}

/// Which page of a list is wanted.
#[derive(Clone, Copy)]
pub struct PageRange<'a> {
    /// The last id of the page before.
    pub after: Option<&'a Id>,
    pub limit: usize,
}

impl Snapshot {
    /// The error says why the org's configuration allows no question about records.
    pub(crate) fn sharing(&self) -> Result<Sharing<'_>, SharingError> {
        self.sharing.open(&self.tables)
    }

    /// What `validate` says about the sharing configuration.
    pub(crate) fn sharing_notes(&self) -> Vec<String> {
        match self.sharing() {
            Ok(sharing) => sharing.notes(),
            Err(error) => vec![error.to_string()],
        }
    }

    /// Lends `answer` the user, or the reason why the user may do nothing.
    fn with_asker<R>(
        &self,
        requester: &Requester<'_, impl AsRef<str>>,
        answer: impl FnOnce(Result<Asker<'_>, Reason>) -> R,
    ) -> R {
        let entry = match self.active_user(requester.user) {
            Ok(entry) => entry,
            Err(reason) => return answer(Err(reason)),
        };
        let holds = |permission: Permission<&str>| {
            let question = self.question(permission);
            self.decide_for(
                Ok(entry),
                permission,
                &question,
                requester.activated,
                requester.clock,
            )
            .allowed()
        };
        let user = self.tables.row(entry.handle()).ok_or(Reason::UnknownUser);
        answer(user.map(|user| Asker {
            user,
            holds: &holds,
        }))
    }

    /// Whether a denial comes from the object's permission or from the record's sharing.
    fn denial_reason(
        &self,
        requester: &Requester<'_, impl AsRef<str>>,
        action: RecordAction,
        object: &str,
    ) -> Reason {
        let access = action.on_object();
        let on_object: Decision = self.check(
            requester.user,
            Permission::Object { object, access },
            requester.activated,
            requester.clock,
        );
        match on_object.reason() {
            Reason::Granted => Reason::NotGranted,
            Reason::NotGranted => Reason::NoObjectAccess,
            other => other,
        }
    }

    pub(crate) fn check_record(
        &self,
        requester: &Requester<'_, impl AsRef<str>>,
        action: RecordAction,
        record: &Record<'_>,
        context: Context<'_>,
    ) -> Result<RecordDecision, SharingError> {
        let sharing = self.sharing()?;
        let mut gaps = Gaps::default();
        let allowed = self.with_asker(requester, |asker| match asker {
            Ok(asker) => sharing
                .checker(asker, context)?
                .may(action, record, &mut gaps),
            Err(_) => context
                .validate(std::slice::from_ref(record))
                .map(|()| false),
        })?;
        let reason = match allowed {
            true => Reason::Granted,
            false => self.denial_reason(requester, action, record.object()),
        };
        Ok(RecordDecision { reason, gaps })
    }

    pub(crate) fn record_access(
        &self,
        requester: &Requester<'_, impl AsRef<str>>,
        records: &[Record<'_>],
        context: Context<'_>,
    ) -> Result<RecordAccess, SharingError> {
        let sharing = self.sharing()?;
        if records.len() > limits::RECORDS {
            return Err(SharingError::TooLarge(format!(
                "the request has {} records, and the limit is {}",
                records.len(),
                limits::RECORDS
            )));
        }
        let mut access = RecordAccess {
            actions: Vec::with_capacity(records.len()),
            gaps: Gaps::default(),
            refusal: None,
        };
        self.with_asker(requester, |asker| {
            match asker {
                Ok(asker) => {
                    let checker = sharing.checker(asker, context)?;
                    for record in records {
                        let actions = checker.actions(record, &mut access.gaps)?;
                        access.actions.push(actions);
                    }
                }
                Err(reason) => {
                    context.validate(records)?;
                    access.actions.resize(records.len(), Vec::new());
                    access.refusal = Some(reason);
                }
            }
            Ok(access)
        })
    }

    /// The reason is `Granted` unless no record passes.
    pub(crate) fn record_filter(
        &self,
        requester: &Requester<'_, impl AsRef<str>>,
        question: FilterQuestion<'_>,
    ) -> Result<(Filter, Reason), SharingError> {
        let sharing = self.sharing()?;
        let filter = self.with_asker(requester, |asker| sharing.filter(asker.ok(), question))?;
        let reason = match filter.condition {
            Condition::Constant(false) => {
                self.denial_reason(requester, question.action, question.object)
            }
            _ => Reason::Granted,
        };
        Ok((filter, reason))
    }

    /// The users for whom the check, with nothing activated, is allowed.
    pub(crate) fn list_for_record(
        &self,
        action: RecordAction,
        record: &Record<'_>,
        context: Context<'_>,
        page: PageRange<'_>,
        clock: &Clock,
    ) -> Result<(UserPage<'_>, Gaps), SharingError> {
        let options = ListOptions::default();
        let holders = |permission: Permission<&str>| self.holders(permission, options, clock);
        let (users, gaps) = self
            .sharing()?
            .users_who_may(action, record, context, &holders)?;
        let page = self.page_of(&users, options, page.after, page.limit);
        Ok((page, gaps))
    }

    pub(crate) fn explain_record(
        &self,
        requester: &Requester<'_, impl AsRef<str>>,
        action: RecordAction,
        record: &Record<'_>,
        context: Context<'_>,
    ) -> Result<RecordExplanation, SharingError> {
        let decision = self.check_record(requester, action, record, context)?;
        let mut notes: Vec<String> = decision.gaps.notes.iter().cloned().collect();
        let paths = self.with_asker(requester, |asker| {
            let Ok(asker) = asker else {
                return Ok(Vec::new());
            };
            let checker = self.sharing()?.checker(asker, context)?;
            checker.explain(action, record, &mut notes)
        })?;
        if matches!(
            decision.reason,
            Reason::UnknownUser | Reason::InactiveUser | Reason::UnknownName
        ) {
            let permission = Permission::Object {
                object: record.object(),
                access: action.on_object(),
            };
            let on_object = self.explain(
                requester.user,
                permission,
                requester.activated,
                requester.clock,
            );
            notes.extend(on_object.notes);
        }
        Ok(RecordExplanation {
            decision,
            paths,
            notes,
        })
    }
}
