//! A hierarchy of roles, territories or managers, numbered so that each subtree is one range.

use std::ops::Range;

use crate::model::Column;
use crate::tables::{Row, Tables};

const NONE: u32 = u32::MAX;

struct TreeNode {
    slot: u32,
    parent: u32,
    /// The first position after its subtree.
    end: u32,
}

/// Positions are in depth-first order. A record in or under a cycle has none.
#[derive(Default)]
pub struct Tree {
    position_of_slot: Vec<u32>,
    nodes: Vec<TreeNode>,
}

impl Tree {
    /// `parent` is the column by which a record names the one above it.
    pub fn new(tables: &Tables, parent: &Column) -> Self {
        let mut stack = Vec::new();
        let mut links = Vec::new();
        let mut slots = 0;
        for row in tables.rows(parent.kind) {
            let slot = row.handle().slot;
            slots = slots.max(slot as usize + 1);
            match row.link(parent) {
                Some(above) => links.push((above.slot, slot)),
                None => stack.push((slot, NONE)),
            }
        }

        // The children of each slot form a linked list through `links`.
        let mut first_link = vec![NONE; slots];
        let mut next_link = Vec::with_capacity(links.len());
        for (number, (above, _)) in (0..).zip(&links) {
            let first = first_link.get_mut(*above as usize);
            next_link.push(first.map_or(NONE, |first| std::mem::replace(first, number)));
        }

        let mut tree = Self {
            position_of_slot: vec![NONE; slots],
            nodes: Vec::with_capacity(tables.len(parent.kind)),
        };
        while let Some((slot, parent)) = stack.pop() {
            let position = tree.push(slot, parent);
            let mut link = first_link.get(slot as usize).copied().unwrap_or(NONE);
            while let Some((_, child)) = links.get(link as usize) {
                stack.push((*child, position));
                link = next_link.get(link as usize).copied().unwrap_or(NONE);
            }
        }
        tree.close_subtrees();
        tree
    }

    fn push(&mut self, slot: u32, parent: u32) -> u32 {
        let position = self.nodes.len() as u32;
        self.nodes.push(TreeNode {
            slot,
            parent,
            end: position + 1,
        });
        if let Some(place) = self.position_of_slot.get_mut(slot as usize) {
            *place = position;
        }
        position
    }

    /// Children come after their parent, so one backward pass carries each end upwards.
    fn close_subtrees(&mut self) {
        for position in (0..self.nodes.len()).rev() {
            if let Some(&TreeNode { parent, end, .. }) = self.nodes.get(position)
                && let Some(parent) = self.nodes.get_mut(parent as usize)
            {
                parent.end = parent.end.max(end);
            }
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn position(&self, slot: u32) -> Option<u32> {
        let position = *self.position_of_slot.get(slot as usize)?;
        (position != NONE).then_some(position)
    }

    pub fn slot(&self, position: u32) -> Option<u32> {
        self.nodes.get(position as usize).map(|node| node.slot)
    }

    pub fn parent(&self, position: u32) -> Option<u32> {
        let parent = self.nodes.get(position as usize)?.parent;
        (parent != NONE).then_some(parent)
    }

    /// The position and all below it.
    pub fn subtree(&self, position: u32) -> Range<u32> {
        let node = self.nodes.get(position as usize);
        position..node.map_or(position, |node| node.end)
    }

    pub fn below(&self, position: u32) -> Range<u32> {
        position + 1..self.subtree(position).end
    }

    /// A record that is its own ancestor, if the tree left any out.
    pub fn cycle<'a>(&self, tables: &'a Tables, parent: &Column) -> Option<Row<'a>> {
        let left_out = tables.len(parent.kind).saturating_sub(self.len());
        if left_out == 0 {
            return None;
        }
        let mut row = tables
            .rows(parent.kind)
            .find(|row| self.position(row.handle().slot).is_none())?;
        // It may only hang under the cycle. This many steps up must end inside it.
        for _ in 0..left_out {
            row = row.parent(parent)?;
        }
        Some(row)
    }
}
