//! Adds up the rows that one parent has for one object, field or setup entity.

use super::runs::Runs;
use super::{Org, Place};
use crate::format::stage::{Grant, RowId};
use crate::model::Kind;
use crate::tables::Handle;

/// All that one parent's rows say about one target.
#[derive(Clone, Copy)]
pub struct Sum {
    pub target: Handle,
    pub id: (u32, RowId),
    pub place: Place,
    pub flags: u8,
    /// From rows whose id starts `000`.
    pub implied: u8,
    /// The flags that still come from the base.
    inherited: u8,
}

/// Adds up one parent's rows at a time, reusing its memory.
#[derive(Default)]
pub struct Adder {
    sums: Vec<Sum>,
    /// Where each target is in `sums`, if the sum there is indeed that target's.
    positions: Vec<u32>,
}

impl Adder {
    pub fn add_up(&mut self, org: &Org<'_>, runs: &Runs<Grant>, parent: Handle) -> &[Sum] {
        self.sums.clear();
        for (order, row) in runs.of(parent) {
            let Some(target) = org.found(order, row.target) else {
                continue;
            };
            let key = target.slot as usize * 4 + target.kind as usize % 4;
            self.positions
                .resize(self.positions.len().max(key + 1), u32::MAX);
            let Some(position) = self.positions.get_mut(key) else {
                continue;
            };
            let place = Place {
                order,
                line: row.line,
            };
            if self
                .sums
                .get(*position as usize)
                .is_none_or(|sum| sum.target != target)
            {
                *position = self.sums.len() as u32;
                self.sums.push(Sum {
                    target,
                    id: (order, RowId::NONE),
                    place,
                    flags: 0,
                    implied: 0,
                    inherited: 0,
                });
            }
            let Some(sum) = self.sums.get_mut(*position as usize) else {
                continue;
            };
            let is_base = org.stage(order).is_base;
            if row.id.is_implied() && !is_base && parent.kind == Kind::PermissionSet {
                sum.implied |= row.flags;
                continue;
            }
            if is_base {
                sum.inherited = row.flags;
            } else {
                (sum.inherited, sum.place) = (sum.inherited & !row.stated, place);
                sum.flags |= row.flags;
            }
            if sum.id.1 == RowId::NONE && row.flags != 0 && !row.id.is_implied() {
                sum.id = (order, row.id);
            }
        }
        self.sums
            .iter_mut()
            .for_each(|sum| sum.flags |= sum.inherited);
        &self.sums
    }
}

// `Adder` tells the four types of setup entity apart by the last two bits of their kind.
const _: () = assert!(Kind::SetupEntity as usize - Kind::CustomPermission as usize == 3);
