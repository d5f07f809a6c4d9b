//! Profiles in metadata. Deploying one changes only the entries that it lists, so the files of one
//! profile in one project add up.

use super::Resolver;
use super::grants::Grants;
use crate::format::profiles::{file_name_of, standard_name};
use crate::format::rows::RowRef;
use crate::format::warnings::Topic;
use crate::model::Kind;
use crate::tables::Handle;

const PARTIAL: Topic = Topic::note(
    "a profile looks partial, so its users may hold more in the org than they do here",
    "a profile is retrieved only with the entries for the metadata that is retrieved with it; to assess it, export the org",
);

impl Resolver<'_> {
    /// Whether a row is a further file of the profile that `handle`, a profile or its set, has.
    pub(super) fn continues_profile(&self, row: RowRef<'_>, handle: Handle) -> bool {
        let Some((first_index, _)) = self.records[handle].contents().whole else {
            return false;
        };
        let first = self.file(first_index);
        row.file.is_profile
            && first.is_profile
            && row.file_index >= first_index
            && row.file.project.is_some()
            && row.file.project == first.project
    }

    /// The standard profile in metadata that a mention means by the name of its file.
    pub(super) fn profile_by_file_name(&self, file_name: &str) -> Vec<Handle> {
        let name = standard_name(file_name).unwrap_or_default();
        let mut profiles = self.records.named(Kind::Profile, None, name);
        profiles.retain(|profile| self.records[*profile].contents().whole.is_some());
        profiles
    }

    /// The stored profile that a standard profile's file replaces, if it is under the file's name.
    pub(super) fn stored_under_file_name(&self, row: RowRef<'_>) -> Vec<Handle> {
        let name = file_name_of(row.name()).filter(|_| row.file.is_profile);
        let mut profiles = self
            .records
            .named(Kind::Profile, None, name.unwrap_or_default());
        profiles.retain(|profile| !self.records[*profile].is_touched);
        profiles
    }

    /// A whole profile has user permissions, object permissions and field permissions.
    pub(super) fn note_partial_profiles(&mut self, grants: &Grants) {
        for profile in self.records.handles(Kind::Profile) {
            let Some(set) = self.records.set_of(profile) else {
                continue;
            };
            let contents = self.records[set].contents();
            if !contents
                .whole
                .is_some_and(|(index, _)| self.file(index).is_profile)
            {
                continue;
            }
            let mut lacking = Vec::new();
            if contents.switches.is_empty() {
                lacking.push("userPermissions");
            }
            if !grants.lists(Kind::ObjectPermissions, set) {
                lacking.push("objectPermissions");
            }
            if !grants.lists(Kind::FieldPermissions, set) {
                lacking.push("fieldPermissions");
            }
            if !lacking.is_empty() {
                self.warn(PARTIAL, self.records[profile].place, |records| {
                    format!(
                        "{} has no {}",
                        records.label(profile),
                        lacking.join(", no ")
                    )
                });
            }
        }
    }
}
