//! A WHERE clause as tests of one table's own columns.

use roaring::RoaringTreemap;

use super::field::Field;
use super::logic::Logic;
use super::predicate::Predicate;
use super::view::{Place, Row};
use crate::model::{Column, Kind};

pub type Filter = Logic<Test>;

#[derive(Debug)]
pub enum Test {
    Value(Field, Predicate),
    /// The row is in one of these slots.
    Among(RoaringTreemap),
    /// The column links to one of the targets, or is null where that is allowed.
    Links {
        column: &'static Column,
        targets: Places,
        or_null: bool,
    },
}

impl Filter {
    #[inline]
    pub fn admits(&self, row: Row<'_>) -> bool {
        self.holds(&|test| match test {
            Test::Value(field, predicate) => predicate.passes(&field.read(row)),
            Test::Among(slots) => slots.contains(row.slot()),
            Test::Links {
                column,
                targets,
                or_null,
            } => match row.link(column) {
                Some(target) => targets.contains(target),
                None => *or_null,
            },
        })
    }
}

/// A set of rows of a few types.
#[derive(Debug, Default)]
pub struct Places(Vec<(Kind, RoaringTreemap)>);

impl Places {
    pub fn of_kind(&self, wanted: Kind) -> Option<&RoaringTreemap> {
        let (_, slots) = self.0.iter().find(|(kind, _)| *kind == wanted)?;
        Some(slots)
    }

    #[inline]
    fn contains(&self, place: Place) -> bool {
        self.of_kind(place.kind)
            .is_some_and(|slots| slots.contains(place.slot))
    }

    pub fn insert(&mut self, place: Place) {
        match self.0.iter_mut().find(|(kind, _)| *kind == place.kind) {
            Some((_, slots)) => drop(slots.insert(place.slot)),
            None => self
                .0
                .push((place.kind, RoaringTreemap::from_iter([place.slot]))),
        }
    }

    pub fn len(&self) -> u64 {
        self.0.iter().map(|(_, slots)| slots.len()).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = Place> {
        self.0
            .iter()
            .flat_map(|(kind, slots)| slots.iter().map(|slot| Place { kind: *kind, slot }))
    }
}
