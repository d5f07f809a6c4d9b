//! An export of any org loads as an org that answers alike.

use super::random_org::{NOW, RandomOrg, permissions};
use crate::format::export::{self, Syntax};
use crate::format::{self, Options};
use crate::snapshot::{Clock, ListOptions, Snapshot};
use crate::tables::{Change, Tables};

fn through_an_export(tables: &Tables, syntax: Syntax) -> Tables {
    let folder = tempfile::tempdir().unwrap();
    export::write(tables, "default", 1, syntax, folder.path()).unwrap();
    let loaded = format::load(&[folder.path().to_owned()], &Options::default());
    loaded.unwrap_or_else(|error| panic!("{error}")).tables
}

#[test]
fn an_export_loads_back_with_the_same_answers() {
    let clock = Clock::at(NOW);
    for seed in 0..16 {
        let syntax = [Syntax::Csv, Syntax::Json][seed as usize % 2];
        let edits = RandomOrg::new(seed).edits(300);
        let org = Snapshot::new(Tables::default(), 1, 0)
            .apply(&Change::Edits(edits))
            .unwrap();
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
