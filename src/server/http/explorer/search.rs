//! Finding things by name, and how the page refers to them.

use serde_json::{Value, json};

use super::Page;
use crate::insight::{Risk, noun, user_spelling};
use crate::model::schema::{permission_set, user};
use crate::model::{Kind, Permission, name};
use crate::snapshot::ListOptions;
use crate::tables::Row;

const RESULTS_OF_EACH_KIND: usize = 6;

/// The best few of `candidates`: those whose name starts with the text, then those that hold it anywhere.
fn best<'a, T>(wanted: &str, candidates: impl Iterator<Item = (T, [&'a str; 2])>) -> Vec<T> {
    let mut found: Vec<(bool, &str, T)> = Vec::new();
    for (candidate, [title, detail]) in candidates {
        let place = name::folded(title).find(wanted);
        if place.is_some() || name::folded(detail).contains(wanted) {
            found.push((place != Some(0), title, candidate));
        }
    }
    let order = |a: &(bool, &str, T), b: &(bool, &str, T)| {
        (a.0, a.1.len(), a.1).cmp(&(b.0, b.1.len(), b.1))
    };
    if found.len() > RESULTS_OF_EACH_KIND {
        found.select_nth_unstable_by(RESULTS_OF_EACH_KIND, order);
        found.truncate(RESULTS_OF_EACH_KIND);
    }
    found.sort_by(order);
    found.into_iter().map(|(.., candidate)| candidate).collect()
}

/// A person's name, or a record's label.
fn detail(row: Row<'_>) -> &str {
    let column = if row.kind() == Kind::User {
        Some(user::NAME)
    } else {
        row.kind()
            .column("Label")
            .or(row.kind().column("MasterLabel"))
    };
    column.map_or("", |column| row.text(column))
}

impl Page<'_> {
    /// A link to a user, profile, set or group. A profile's set goes by its profile.
    pub(super) fn link(&self, row: Row<'_>) -> Value {
        let profile = Some(row)
            .filter(|row| row.kind() == Kind::PermissionSet)
            .and_then(|set| set.parent(permission_set::PROFILE));
        let row = profile.unwrap_or(row);
        let title = row.full_name();
        let key = if row.kind() == Kind::User {
            user_spelling(self.snapshot, &row.id(), &title)
        } else {
            title.clone()
        };
        json!({ "kind": noun(row.kind()), "name": key, "title": title, "detail": detail(row) })
    }

    /// Those that are neither a profile's nor a group's aggregate.
    fn listed(&self, kind: Kind) -> impl Iterator<Item = Row<'_>> {
        let is_owned = |set: &Row<'_>| {
            set.link(permission_set::PROFILE)
                .or(set.link(permission_set::GROUP))
                .is_some()
        };
        self.snapshot
            .tables()
            .rows(kind)
            .filter(move |row| kind != Kind::PermissionSet || !is_owned(row))
    }

    pub(super) fn search(&self) -> Value {
        let text = self.params.name.trim();
        let wanted = name::folded(text);
        let mut results = Vec::new();
        let kinds = [
            Kind::User,
            Kind::Profile,
            Kind::PermissionSet,
            Kind::PermissionSetGroup,
        ];
        for kind in kinds
            .into_iter()
            .filter(|kind| self.params.kind != "user" || *kind == Kind::User)
        {
            let bare = if kind.namespace_column().is_some() {
                name::split_namespace(&wanted).1
            } else {
                &wanted
            };
            let mut rows = best(
                bare,
                self.listed(kind)
                    .map(|row| (row, [row.name(), detail(row)])),
            );
            if kind == Kind::User && rows.is_empty() {
                rows.extend(self.snapshot.user(text));
            }
            results.extend(rows.into_iter().map(|row| self.link(row)));
        }
        let names = [
            ("object", self.snapshot.object_names()),
            ("permission", self.snapshot.user_permission_names()),
        ];
        for (kind, names) in names.into_iter().filter(|_| self.params.kind != "user") {
            let names = best(&wanted, names.into_iter().map(|name| (name, [name, ""])));
            results.extend(
                names
                    .into_iter()
                    .map(|name| json!({ "kind": kind, "name": name, "title": name })),
            );
        }
        results.into()
    }

    pub(super) fn overview(&self) -> Value {
        let powerful = self
            .snapshot
            .user_permission_names()
            .into_iter()
            .filter(|name| Risk::of(Permission::User(name)) == Risk::Critical);
        let holders = |name| {
            self.snapshot
                .holders(Permission::User(name), ListOptions::default(), self.clock)
                .len()
        };
        json!({
            "revision": self.snapshot.revision(),
            "counts": {
                "user": self.snapshot.tables().len(Kind::User),
                "profile": self.listed(Kind::Profile).count(),
                "set": self.listed(Kind::PermissionSet).count(),
                "group": self.listed(Kind::PermissionSetGroup).count(),
                "object": self.snapshot.object_names().len(),
                "permission": self.snapshot.user_permission_names().len(),
            },
            "powerful": powerful.map(|name| json!({ "name": name, "users": holders(name) })).collect::<Vec<_>>(),
            "samples": self.search(),
        })
    }
}
