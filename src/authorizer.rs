//! The library's front door: load an org, and ask about it in process.

use std::path::{Path, PathBuf};

use crate::format::{self, LoadError, Loaded, Options};
use crate::model::Permission;
use crate::snapshot::{Clock, Decision, ListOptions, Snapshot};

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
    snapshot: Snapshot,
    warnings: std::sync::Arc<[String]>,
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
            snapshot: Snapshot::new(loaded.tables, 0, 1),
            warnings,
        }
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
}
