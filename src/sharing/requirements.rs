//! Which fields and related rows a plan can read.

use super::name::Name;
use super::plan::{Link, Node};
use crate::model::name;

/// What to send of some rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Requirement {
    pub object: String,
    /// In alphabetical order.
    pub fields: Vec<String>,
    /// These are the rows whose `related_field` equals the `field` of the row above.
    pub field: String,
    pub related_field: String,
    pub related: Vec<Requirement>,
}

impl Requirement {
    pub(super) fn add(&mut self, node: &Node) {
        match node {
            Node::Constant(_) | Node::User(_) => {}
            Node::All(parts) | Node::Any(parts) => {
                for part in parts {
                    self.add(part);
                }
            }
            Node::Field(field, _) => self.add_field(field),
            Node::Related(link) => self.add_link(link),
            Node::Rules(selection) => {
                for rule in selection.rules() {
                    self.add(&rule.condition);
                }
            }
            Node::Path(_, inner) => self.add(inner),
        }
    }

    fn add_field(&mut self, field: &Name) {
        let order = |known: &String| name::compare(known, field.as_str());
        if let Err(position) = self.fields.binary_search_by(order) {
            self.fields.insert(position, field.to_string());
        }
    }

    fn add_link(&mut self, link: &Link) {
        self.add_field(&link.field);
        let is_same = |known: &Self| {
            link.object.is(&known.object)
                && link.field.is(&known.field)
                && link.related_field.is(&known.related_field)
        };
        if !self.related.iter().any(is_same) {
            self.related.push(Self {
                object: link.object.to_string(),
                field: link.field.to_string(),
                related_field: link.related_field.to_string(),
                ..Self::default()
            });
        }
        if let Some(related) = self.related.iter_mut().find(|known| is_same(known)) {
            related.add_field(&link.related_field);
            related.add(&link.condition);
        }
    }
}
