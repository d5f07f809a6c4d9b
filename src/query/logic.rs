//! AND, OR and NOT over anything. SOQL's logic has two values: a comparison with null is true or false.

use super::error::Result;

#[derive(Clone, Debug)]
pub enum Logic<T> {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Leaf(T),
}

/// Holds for everything.
impl<T> Default for Logic<T> {
    fn default() -> Self {
        Self::All(Vec::new())
    }
}

impl<T> Logic<T> {
    pub fn holds(&self, leaf: &impl Fn(&T) -> bool) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.holds(leaf)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(leaf)),
            Self::Not(part) => !part.holds(leaf),
            Self::Leaf(value) => leaf(value),
        }
    }

    pub fn negated_if(self, negate: bool) -> Self {
        if negate {
            Self::Not(Box::new(self))
        } else {
            self
        }
    }

    /// Joins parts, leaving a lone one as it is.
    pub fn join(mut parts: Vec<Self>, joiner: fn(Vec<Self>) -> Self) -> Self {
        if parts.len() == 1 {
            parts.pop().unwrap_or_default()
        } else {
            joiner(parts)
        }
    }

    pub fn try_map<U>(&self, convert: &mut impl FnMut(&T) -> Result<U>) -> Result<Logic<U>> {
        let mut each = |parts: &[Self]| {
            parts
                .iter()
                .map(|part| part.try_map(convert))
                .collect::<Result<_>>()
        };
        Ok(match self {
            Self::All(parts) => Logic::All(each(parts)?),
            Self::Any(parts) => Logic::Any(each(parts)?),
            Self::Not(part) => Logic::Not(Box::new(part.try_map(convert)?)),
            Self::Leaf(value) => Logic::Leaf(convert(value)?),
        })
    }
}
