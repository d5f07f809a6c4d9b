//! Merges the rows that one parent has for one object, field or setup entity.

use super::Resolver;
use super::by_owner::RowsByOwner;
use crate::format::rows::{Grant, Place, RowId};
use crate::model::Kind;
use crate::tables::Handle;

/// All that one parent's rows say about one target.
#[derive(Clone, Copy)]
pub struct MergedGrant {
    pub target: Handle,
    /// The id of the first row that gives something, and the index of that row's file.
    pub id: RowId,
    pub id_file_index: u32,
    pub place: Place,
    pub flags: u8,
    /// The flags of rows whose id starts `000`.
    pub implied: u8,
    /// The base's flags for which no imported row has a column.
    inherited: u8,
}

/// Merges one parent's rows at a time, reusing its memory.
#[derive(Default)]
pub struct GrantMerger {
    merged: Vec<MergedGrant>,
    /// By type and slot, where each target is in `merged`. An entry may be left from an earlier
    /// parent, so it counts only if the grant there has that target.
    positions: Vec<Vec<u32>>,
}

impl GrantMerger {
    pub fn merge(
        &mut self,
        resolver: &Resolver<'_>,
        rows: &RowsByOwner<Grant>,
        parent: Handle,
    ) -> &[MergedGrant] {
        self.merged.clear();
        self.positions.resize_with(Kind::ALL.len(), Vec::new);
        for (file_index, row) in rows.of(parent) {
            let Some(target) = resolver.resolved(file_index, row.target) else {
                continue;
            };
            let place = Place::new(file_index, row.line);
            let Some(grant) = self.grant_for(target, place) else {
                continue;
            };
            let file = resolver.file(file_index);
            let is_base = file.is_base;
            if row.id.is_implied() && !is_base && parent.kind == Kind::PermissionSet {
                grant.implied |= row.flags;
                continue;
            }
            if is_base {
                grant.inherited = row.flags;
            } else {
                // A later file of a profile overrides the flags that it states.
                if file.is_profile && grant.place.file_index != file_index {
                    grant.flags &= !row.stated;
                }
                grant.inherited &= !row.stated;
                grant.flags |= row.flags;
                grant.place = place;
            }
            if grant.id == RowId::NONE && row.flags != 0 && !row.id.is_implied() {
                grant.id = row.id;
                grant.id_file_index = file_index;
            }
        }
        for grant in &mut self.merged {
            grant.flags |= grant.inherited;
        }
        &self.merged
    }

    #[inline]
    fn grant_for(&mut self, target: Handle, place: Place) -> Option<&mut MergedGrant> {
        let positions = self.positions.get_mut(target.kind as usize)?;
        let slot = target.slot as usize;
        if positions.len() <= slot {
            positions.resize(slot + 1, u32::MAX);
        }
        let position = positions.get_mut(slot)?;
        let known = self.merged.get(*position as usize);
        if known.is_none_or(|grant| grant.target != target) {
            *position = self.merged.len() as u32;
            self.merged.push(MergedGrant {
                target,
                id: RowId::NONE,
                id_file_index: place.file_index,
                place,
                flags: 0,
                implied: 0,
                inherited: 0,
            });
        }
        self.merged.get_mut(*position as usize)
    }
}
