//! Reports for admins: what a change does, whether expectations hold, and what wants tidying.

pub mod audit;
pub mod changes;
mod effect;
pub mod expect;
mod gaps;
mod risk;
mod sharing;
mod standing;
mod words;

pub use effect::{AccessChange, Effect, effect, summarize};
pub use gaps::gaps_in_sets;
pub use risk::Risk;
pub use sharing::{SharingChange, sharing_changes};
pub use standing::{is_session_based, standing};
pub use words::{listed, noun, user_spelling};
