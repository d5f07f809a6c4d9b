//! An export of any org loads as an org that answers alike.

use std::collections::HashSet;

use super::random_org::{NOW, RandomOrg, permissions, seeds};
use crate::format::export::{self, Syntax};
use crate::format::{self, Options};
use crate::model::schema::{component, object_permissions, permission_set};
use crate::model::{Id, Kind, Record};
use crate::snapshot::{Clock, ListOptions, Snapshot};
use crate::tables::{Change, Edit, Tables};

fn through_an_export(tables: &Tables, syntax: Syntax) -> Tables {
    let folder = tempfile::tempdir().unwrap();
    export::write(tables, "default", 1, syntax, folder.path()).unwrap();
    let loaded = format::load(&[folder.path().to_owned()], &Options::default());
    loaded.unwrap_or_else(|error| panic!("{error}")).tables
}

/// A random org, less the two things that an import distrusts on purpose and no write can make:
/// a second muting set in a group, and an aggregate without rows.
fn importable_org(seed: u64) -> Snapshot {
    let mut org = RandomOrg::new(seed);
    let mut edits = org.edits(300);
    let mut muted_groups = HashSet::new();
    for link in org.reference.of(Kind::PermissionSetGroupComponent) {
        let mutes =
            link.get(component::SET).id().unwrap().kind() == Some(Kind::MutingPermissionSet);
        if mutes && !muted_groups.insert(link.get(component::GROUP)) {
            edits.push(Edit::Delete(link.kind(), link.id().cloned().unwrap()));
        }
    }
    for set in org.reference.of(Kind::PermissionSet) {
        if let Some(group) = set.get(permission_set::GROUP).id() {
            let row = Record::new(Kind::ObjectPermissions)
                .with(
                    object_permissions::ID,
                    Id::stable(Kind::ObjectPermissions, &[&group.to_string()]),
                )
                .with(object_permissions::PARENT, set.id().cloned())
                .with(object_permissions::OBJECT, "Other__c")
                .with(object_permissions::READ, true);
            edits.push(Edit::Put(row));
        }
    }
    let empty = Snapshot::new(Tables::default(), 1, 0);
    empty.apply(&Change::Edits(edits)).unwrap()
}

#[test]
fn an_export_loads_back_with_the_same_answers() {
    let clock = Clock::at(NOW);
    for seed in seeds(0, 6) {
        let syntax = [Syntax::Csv, Syntax::Json][seed as usize % 2];
        let org = importable_org(seed);
        let loaded = Snapshot::new(through_an_export(org.tables(), syntax), 1, 0);
        for permission in permissions() {
            for widely in [false, true] {
                let options = ListOptions {
                    include_inactive: widely,
                    include_session_based: widely,
                };
                assert_eq!(
                    loaded.list(permission, options, None, 99, &clock),
                    org.list(permission, options, None, 99, &clock),
                    "seed {seed}: {permission}"
                );
            }
        }
        // The first import tidies what no write would store, such as a row that grants nothing.
        let again = through_an_export(loaded.tables(), syntax);
        assert_eq!(again.digest(), loaded.tables().digest(), "seed {seed}");
    }
}
