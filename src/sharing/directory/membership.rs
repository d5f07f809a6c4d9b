//! Finds which of many grants reach a user, without trying each of them.

use foldhash::HashMap;

use super::span::SpanIndex;
use super::{Directory, Grantees, Person};

struct GraphNode {
    includes_bosses: bool,
    /// The nodes that list this one as a member.
    parents: Vec<u32>,
}

/// Some grants and the groups under them, with the links turned upwards.
pub struct Membership {
    /// The grants that were asked for come first.
    nodes: Vec<GraphNode>,
    roots: usize,
    spans: SpanIndex,
}

impl Membership {
    /// Grants are numbered in the order given.
    pub fn new<'a>(directory: Directory<'a>, grants: Vec<&'a Grantees>) -> Self {
        Self::build(directory, grants, HashMap::default())
    }

    /// Over all groups, which are numbered by slot.
    pub fn of_all_groups(directory: Directory<'_>) -> Self {
        let slots = 0..directory.index.groups.len() as u32;
        let grants = slots.clone().filter_map(|slot| directory.group(slot));
        let node_of_group = slots.map(|slot| (slot, slot)).collect();
        Self::build(directory, grants.collect(), node_of_group)
    }

    fn build<'a>(
        directory: Directory<'a>,
        mut grants: Vec<&'a Grantees>,
        mut node_of_group: HashMap<u32, u32>,
    ) -> Self {
        let roots = grants.len();
        let mut spans = Vec::new();
        let mut links = Vec::new();
        let mut node = 0;
        while let Some(&grantees) = grants.get(node as usize) {
            spans.extend(grantees.spans.iter().map(|span| (span, node)));
            for slot in &grantees.groups {
                let Some(inner) = directory.group(*slot) else {
                    continue;
                };
                let inner_node = node_of_group.entry(*slot).or_insert_with(|| {
                    grants.push(inner);
                    grants.len() as u32 - 1
                });
                links.push((*inner_node, node));
            }
            node += 1;
        }

        let new_node = |grantees: &&Grantees| GraphNode {
            includes_bosses: grantees.includes_bosses,
            parents: Vec::new(),
        };
        let mut nodes: Vec<GraphNode> = grants.iter().map(new_node).collect();
        for (inner, outer) in links {
            if let Some(inner) = nodes.get_mut(inner as usize) {
                inner.parents.push(outer);
            }
        }
        Self {
            nodes,
            roots,
            spans: SpanIndex::new(spans),
        }
    }

    /// The numbers of the grants that reach the person, in order.
    pub fn reaching(&self, person: &Person<'_>, hierarchies: bool) -> Vec<u32> {
        let mut seen = vec![false; self.nodes.len()];
        let mut pending = Vec::with_capacity(64);
        let mut found = Vec::with_capacity(64);
        // Members go first, since they pass through groups that stop bosses.
        for as_boss in [false, true] {
            if as_boss && !hierarchies {
                break;
            }
            for span in person.spans() {
                if span.is_for_bosses() == as_boss {
                    self.spans.find(span, &mut pending);
                }
            }
            while let Some(number) = pending.pop() {
                let place = number as usize;
                let (Some(node), Some(seen)) = (self.nodes.get(place), seen.get_mut(place)) else {
                    continue;
                };
                if *seen || (as_boss && !node.includes_bosses) {
                    continue;
                }
                *seen = true;
                pending.extend(&node.parents);
                if place < self.roots {
                    found.push(number);
                }
            }
        }
        found.sort_unstable();
        found
    }
}
