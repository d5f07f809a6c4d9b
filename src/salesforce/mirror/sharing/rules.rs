//! Sharing rules, which only the Metadata API gives. Each object's are loaded as its file would be.

use std::collections::BTreeMap;
use std::time::Instant;

use crate::format::LoadError;
use crate::salesforce::client::{COMPONENTS_PER_CALL, Client, METADATA_NAMESPACE, is_api_name};
use crate::salesforce::error::Result;
use crate::salesforce::mirror::assemble::{File, Input};
use crate::salesforce::mirror::pace::Pace;

const TYPE: &str = "SharingRules";

pub struct Rules {
    objects: BTreeMap<String, ObjectRules>,
}

#[derive(Clone)]
struct ObjectRules {
    /// As the org listed it.
    modified: String,
    due: Instant,
    /// `None` where the object has no rules.
    file: Option<Result<File, LoadError>>,
}

impl Rules {
    /// The org lists every object that can have rules. Those that have some are always read again,
    /// so that a revoke does not depend on a date. The others are read when their date moves.
    pub fn read(client: &mut Client, known: Option<&Self>, pace: Pace) -> Result<Self> {
        let mut objects = BTreeMap::new();
        let mut wanted = Vec::new();
        let listed = client.list_metadata(TYPE)?;
        for object in listed.iter().filter(|object| is_api_name(&object.name)) {
            let known = known.and_then(|known| known.objects.get(&object.name));
            let unchanged = known.filter(|known| {
                known.file.is_none()
                    && known.modified == object.modified
                    && known.due > Instant::now()
            });
            if unchanged.is_none() {
                wanted.push(object.name.as_str());
            }
            let rules = unchanged.cloned().unwrap_or_else(|| ObjectRules {
                modified: object.modified.clone(),
                due: pace.next_refresh(),
                file: None,
            });
            objects.insert(object.name.clone(), rules);
        }
        for names in wanted.chunks(COMPONENTS_PER_CALL) {
            for component in client.read_metadata(TYPE, names)? {
                if let Some(rules) = objects.get_mut(&component.name)
                    && !component.content.is_empty()
                {
                    rules.file = Some(file(&component.name, &component.content));
                }
            }
        }
        Ok(Self { objects })
    }

    pub fn add_to<'a>(&'a self, input: &mut Input<'a>) {
        for rules in self.objects.values() {
            if let Some(Ok(file)) = &rules.file {
                input.add_file(file);
            }
        }
    }

    /// Says whose rules could not be loaded.
    pub fn left_out(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        for (object, rules) in &self.objects {
            if let Some(Err(error)) = &rules.file {
                caveats.push(format!(
                    "the sharing rules of {object} grant nothing: {error}"
                ));
            }
        }
        caveats
    }
}

fn file(object: &str, content: &str) -> Result<File, LoadError> {
    let file = File {
        name: format!("sharingRules/{object}.sharingRules"),
        text: format!("<{TYPE} xmlns=\"{METADATA_NAMESPACE}\">{content}</{TYPE}>"),
    };
    file.load_alone()?;
    Ok(file)
}
