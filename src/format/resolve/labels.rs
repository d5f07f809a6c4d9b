//! Finds a set or group by its label, which is all that some reports and queries have.

use foldhash::HashMap;

use super::Resolver;
use crate::format::rows::label_column;
use crate::model::{Kind, name};
use crate::tables::Handle;

/// The records of one type by their label, in lower case.
pub type LabelIndex = HashMap<String, Vec<Handle>>;

/// A label that was copied from a page may have other spaces than the original.
fn normalized(label: &str) -> String {
    name::folded(&Vec::from_iter(label.split_whitespace()).join(" "))
}

impl Resolver<'_> {
    /// The records of `kinds` with this label. All of those types must have been defined.
    pub(super) fn by_label(&mut self, kinds: &[Kind], label: &str) -> Vec<Handle> {
        let mut handles = Vec::new();
        for &kind in kinds {
            let Some(column) = label_column(kind) else {
                continue;
            };
            let index = self.labels.entry(kind).or_insert_with(|| {
                let mut index = LabelIndex::default();
                for (handle, record) in self.records.live(kind) {
                    let label = match record.text(column) {
                        "" => record.name(),
                        label => label,
                    };
                    index.entry(normalized(label)).or_default().push(handle);
                }
                index
            });
            handles.extend(index.get(&normalized(label)).into_iter().flatten());
        }
        handles
    }
}
