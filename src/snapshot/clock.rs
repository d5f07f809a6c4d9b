//! The moment that a request is answered for.

use std::cell::OnceCell;

use crate::model::Millis;

/// Reads the system's clock at most once, and only when an answer turns on an expiry date.
/// Make one for each request, so that all of its answers are for one moment.
#[derive(Debug, Default)]
pub struct Clock(OnceCell<Millis>);

impl Clock {
    pub fn system() -> Self {
        Self::default()
    }

    pub fn at(time: Millis) -> Self {
        Self(time.into())
    }

    pub fn now(&self) -> Millis {
        *self
            .0
            .get_or_init(|| jiff::Timestamp::now().as_millisecond())
    }

    /// An assignment counts until its expiry, and not at it.
    pub fn has_passed(&self, expiry: Millis) -> bool {
        self.now() >= expiry
    }
}
