//! The columns of a row that refer to another record.

use foldhash::HashMap;

use super::Cells;
use super::header::parent_kind;
use super::shape::Shape;
use crate::format::error::Result;
use crate::format::stage::{Number, Role, Stage};
use crate::model::Column;

/// A reference's cells. Each distinct combination of them is staged once.
pub struct Reference {
    pub column: &'static Column,
    pub shape: Shape,
    pub positions: Vec<usize>,
    known: HashMap<Box<[u8]>, Option<Number>>,
    key: Vec<u8>,
    /// Exports tend to repeat one parent for many rows.
    last_key: Vec<u8>,
    last: Option<Number>,
}

impl Reference {
    pub fn new(column: &'static Column) -> Option<Self> {
        let role = if column.targets().len() > 1 { Role::OpenMention } else { Role::Mention };
        let shape = Shape::new(parent_kind(column)?, role);
        let (positions, key, last_key) = Default::default();
        Some(Self { column, shape, positions, known: HashMap::default(), key, last_key, last: None })
    }

    #[inline]
    pub fn stage(&mut self, cells: &Cells<'_>, stage: &mut Stage) -> Result<Option<Number>> {
        self.key.clear();
        for position in &self.positions {
            self.key.extend_from_slice(cells.raw(*position).as_bytes());
            // No text holds this byte.
            self.key.push(0xff);
        }
        if self.key != self.last_key {
            self.last = match self.known.get(self.key.as_slice()) {
                Some(number) => *number,
                None => {
                    let number = self.shape.stage(cells, None, stage)?;
                    self.known.insert(self.key.as_slice().into(), number);
                    number
                }
            };
            std::mem::swap(&mut self.key, &mut self.last_key);
        }
        Ok(self.last)
    }
}
