//! The library's front door: load an org, and ask about it in process.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::format::{self, LoadError, Loaded, Options};
use crate::model::Permission;
#[cfg(feature = "proto")]
use crate::proto::{self, v1};
use crate::sharing::{Context, Record, RecordAction, SharingError};
use crate::snapshot::{Clock, Decision, ListOptions, RecordDecision, Requester, Snapshot};

/// One org's permissions, in memory. It never changes, is cheap to clone, and can be shared between threads.
///
/// ```
/// use grantd::{Authorizer, ObjectAccess, Permission, Reason};
///
/// let org = Authorizer::from_yaml(
///     "
///     users:
///       ana@example.com: { sets: [Sales] }
///     sets:
///       Sales: { objects: { Account: [read] } }
///     ",
/// )?;
/// let on_account = |access| Permission::Object { object: "Account", access };
/// assert!(org.check("ana@example.com", on_account(ObjectAccess::Read)).allowed());
/// assert_eq!(org.check("ana@example.com", on_account(ObjectAccess::Edit)).reason(), Reason::NotGranted);
/// assert_eq!(org.list(on_account(ObjectAccess::Read))[0].username, "ana@example.com");
/// # Ok::<(), grantd::LoadError>(())
/// ```
#[derive(Clone)]
pub struct Authorizer {
    snapshot: Arc<Snapshot>,
    warnings: Arc<[String]>,
}

/// A user in a list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct User {
    /// The user's id.
    pub id: String,
    /// The user's username.
    pub username: String,
}

impl Authorizer {
    /// Reads and merges files, folders and zip archives, as `grantd serve --from` does.
    pub fn load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, LoadError> {
        let paths: Vec<PathBuf> = paths
            .into_iter()
            .map(|path| path.as_ref().to_owned())
            .collect();
        format::load(&paths, &Options::default()).map(Self::new)
    }

    /// Reads an org in grantd's YAML form.
    pub fn from_yaml(text: &str) -> Result<Self, LoadError> {
        format::from_yaml(text).map(Self::new)
    }

    fn new(loaded: Loaded) -> Self {
        let warnings = loaded.warnings.iter().map(ToString::to_string).collect();
        Self {
            snapshot: Arc::new(Snapshot::new(loaded.tables, 0, 1)),
            warnings,
        }
    }

    pub(crate) fn at(snapshot: Arc<Snapshot>) -> Self {
        Self {
            snapshot,
            warnings: Arc::default(),
        }
    }

    /// The hub's revision that this answers from, if a [`Follower`](crate::Follower) gave it. Otherwise 1.
    pub fn revision(&self) -> u64 {
        self.snapshot.revision()
    }

    /// What was in doubt in the input, and so gives no access.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// May this user do this? `user` is an id or a username, or starts with `id:`, `username:` or `federation:`.
    pub fn check(&self, user: &str, permission: Permission<&str>) -> Decision {
        self.check_in_session(user, permission, &[])
    }

    /// The same, in a session that has activated these session-based sets and groups.
    pub fn check_in_session(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[&str],
    ) -> Decision {
        self.snapshot
            .check(user, permission, activated, &Clock::system())
    }

    /// Every user for whom [`Self::check`] allows it, in order of id.
    pub fn list(&self, permission: Permission<&str>) -> Vec<User> {
        let page = self.snapshot.list(
            permission,
            ListOptions::default(),
            None,
            usize::MAX,
            &Clock::system(),
        );
        page.users
            .iter()
            .map(|user| User {
                id: user.id.to_string(),
                username: user.username.to_owned(),
            })
            .collect()
    }

    /// May this user do this with this record? `related` holds its share rows, its parents, an
    /// account's children, and their share rows.
    ///
    /// ```
    /// use grantd::{Authorizer, Record, RecordAction};
    ///
    /// let org = Authorizer::from_yaml(
    ///     r#"
    ///     roles: { Sales: [East] }
    ///     users:
    ///       omar@example.com: { id: "1", role: Sales, sets: [Rep] }
    ///       pia@example.com: { id: "2", role: East, sets: [Rep] }
    ///     sets:
    ///       Rep: { objects: { Account: [read, edit] } }
    ///     "#,
    /// )?;
    /// let pias = Record::new("Account").with("OwnerId", "2");
    /// let omars = Record::new("Account").with("OwnerId", "1").shared_with("2", "read");
    /// assert!(org.check_record("omar@example.com", RecordAction::Edit, &pias, &[])?.allowed());
    /// assert!(org.check_record("pia@example.com", RecordAction::Read, &omars, &[])?.allowed());
    /// assert!(!org.check_record("pia@example.com", RecordAction::Edit, &omars, &[])?.allowed());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn check_record(
        &self,
        user: &str,
        action: RecordAction,
        record: &Record<'_>,
        related: &[Record<'_>],
    ) -> Result<RecordDecision, SharingError> {
        let requester = Requester::<&str> {
            user,
            activated: &[],
            clock: &Clock::system(),
        };
        let context = Context {
            related,
            use_derived_shares: false,
        };
        self.snapshot
            .check_record(&requester, action, record, context)
    }

    /// The condition that holds for exactly the records on which the same check is allowed.
    /// It answers as the RPC `GetRecordFilter` does, and does not read the request's `scope`.
    ///
    /// ```
    /// use grantd::Authorizer;
    /// use grantd::proto::v1::{Database, GetRecordFilterRequest, Naming, RecordAction, SqlDialect};
    ///
    /// let org = Authorizer::from_yaml(
    ///     r#"
    ///     users: { pia@example.com: { id: "2", sets: [Rep] } }
    ///     sets: { Rep: { objects: { Account: [read] } } }
    ///     "#,
    /// )?;
    /// let filter = org.record_filter(&GetRecordFilterRequest {
    ///     user: "pia@example.com".into(),
    ///     object: "Account".into(),
    ///     action: RecordAction::Read.into(),
    ///     database: Some(Database {
    ///         dialect: SqlDialect::Postgresql.into(),
    ///         naming: Naming::SnakeCase.into(),
    ///         ..Default::default()
    ///     }),
    ///     ..Default::default()
    /// })?;
    /// let query = format!("SELECT * FROM account WHERE {}", filter.sql);
    /// assert!(query.contains(r#""account"."owner_id""#));
    /// assert_eq!(filter.parameters.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "proto")]
    pub fn record_filter(
        &self,
        request: &v1::GetRecordFilterRequest,
    ) -> Result<v1::GetRecordFilterResponse, SharingError> {
        let read = proto::sharing::FilterRequest::read(request)?;
        let requester = Requester {
            user: read.user,
            activated: read.activated,
            clock: &Clock::system(),
        };
        let (filter, reason) = self.snapshot.record_filter(&requester, read.question())?;
        read.response(filter, reason, self.snapshot.revision())
    }
}
