//! Wildcard matching, for LIKE and for search terms. It ignores letter case.

use crate::model::name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece {
    Exactly(char),
    AnyOne,
    AnyRun,
}

#[derive(Clone, Debug, Default)]
pub struct Pattern(Vec<Piece>);

impl Pattern {
    pub fn push(&mut self, piece: Piece) {
        match piece {
            Piece::Exactly(character) => self.0.push(Piece::Exactly(name::fold(character))),
            Piece::AnyRun if self.0.last() == Some(&Piece::AnyRun) => {}
            wildcard => self.0.push(wildcard),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Only the latest run is ever retried, so no pattern takes more than quadratic time.
    pub fn matches(&self, text: &str) -> bool {
        let mut pieces = self.0.iter();
        let mut text = text.chars();
        let mut retry = None;
        loop {
            let piece = pieces.next();
            if piece == Some(&Piece::AnyRun) {
                retry = Some((pieces.clone(), text.clone()));
                continue;
            }
            match (piece, text.next()) {
                (None, None) => return true,
                (Some(_), None) => return false,
                (Some(Piece::AnyOne), Some(_)) => {}
                (Some(Piece::Exactly(wanted)), Some(found)) if *wanted == name::fold(found) => {}
                _ => {
                    let Some((after_run, rest)) = &mut retry else {
                        return false;
                    };
                    rest.next();
                    pieces = after_run.clone();
                    text = rest.clone();
                }
            }
        }
    }
}
