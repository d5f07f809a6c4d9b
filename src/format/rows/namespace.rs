//! A project's own components may be named with its namespace or without. This makes both one name.

use foldhash::HashSet;

use super::FileRows;
use super::packed::PackedRow;
use crate::format::error::Result;
use crate::model::{Kind, name};

/// A type and a name in lower case. All types of setup entity count as one, and so do sets and
/// muting sets, since a reference may mean any of them.
type LocalName = (Kind, String);

fn family(kind: Kind) -> Kind {
    match kind {
        Kind::CustomPermission | Kind::ApexClass | Kind::ApexPage => Kind::SetupEntity,
        Kind::MutingPermissionSet => Kind::PermissionSet,
        other => other,
    }
}

/// In every file, drops a project's namespace from each name that the project uses without it.
pub fn join_namespaced_names(files: &mut [FileRows]) -> Result<()> {
    let mut namespaces: Vec<String> = files
        .iter()
        .filter_map(|file| Some(file.project.as_ref()?.namespace.clone()))
        .filter(|namespace| !namespace.is_empty())
        .collect();
    namespaces.sort();
    namespaces.dedup();
    for namespace in namespaces {
        let mut local = HashSet::default();
        for file in files.iter() {
            if file
                .project
                .as_ref()
                .is_some_and(|project| project.namespace == namespace)
            {
                file.collect_local_names(&mut local);
            }
        }
        for file in files.iter_mut() {
            file.drop_namespace(&namespace, &local)?;
        }
    }
    Ok(())
}

impl FileRows {
    fn collect_local_names(&self, local: &mut HashSet<LocalName>) {
        for row in &self.rows {
            if self.text(row.namespace).is_empty() {
                let folded = name::folded(self.text(row.name));
                if row.kind == Kind::EntityParticle
                    && let Some((object, _)) = folded.split_once('.')
                {
                    local.insert((Kind::EntityDefinition, object.to_owned()));
                }
                local.insert((family(row.kind), folded));
            }
        }
    }

    fn drop_namespace(&mut self, namespace: &str, local: &HashSet<LocalName>) -> Result<()> {
        let mut rows = std::mem::take(&mut self.rows);
        for row in &mut rows {
            if let Some(local_name) = self.local_name(row, namespace, local) {
                row.name = self.keep(&local_name)?;
                row.namespace = self.keep("")?;
                row.states_namespace = true;
            }
        }
        self.rows = rows;
        Ok(())
    }

    /// `None` for a row that keeps its name.
    fn local_name(
        &self,
        row: &PackedRow,
        namespace: &str,
        local: &HashSet<LocalName>,
    ) -> Option<String> {
        let is_local = |kind: Kind, name: &str| local.contains(&(family(kind), name::folded(name)));
        let full = self.text(row.name);
        match self.text(row.namespace) {
            "" => {}
            stated => {
                let is_own = name::same(stated, namespace) && is_local(row.kind, full);
                return is_own.then(|| full.to_owned());
            }
        }
        let bare = |name| without(name, namespace);
        let name = match (row.kind, full.split_once('.')) {
            (Kind::EntityDefinition | Kind::SetupEntity, None) => bare(full).to_owned(),
            (Kind::EntityParticle | Kind::SetupEntity, Some((object, part))) => {
                let all_bare = format!("{}.{}", bare(object), bare(part));
                if !is_local(row.kind, &all_bare) && is_local(Kind::EntityDefinition, bare(object))
                {
                    // A field goes where its object goes, whatever it is called itself.
                    let name = format!("{}.{part}", bare(object));
                    return (name != full).then_some(name);
                }
                all_bare
            }
            _ => return None,
        };
        (name != full && is_local(row.kind, &name)).then_some(name)
    }
}

fn without<'a>(name: &'a str, namespace: &str) -> &'a str {
    name::strip_prefix(name, namespace)
        .and_then(|rest| rest.strip_prefix("__"))
        .unwrap_or(name)
}
