//! The open-ended boolean columns, such as `Permissions<Name>`, kept as one text.

use std::collections::BTreeMap;
use std::fmt;

use super::name;

/// Named booleans. As text they are sorted and separated by spaces, with `-` before those that are off.
/// Sets keep only what is on; licences also keep what is off, since that rules a permission out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Switches(BTreeMap<String, (String, bool)>);

impl Switches {
    /// Reads the text form without allocating.
    pub fn read(text: &str) -> impl Iterator<Item = (&str, bool)> {
        text.split_ascii_whitespace().map(|word| {
            word.strip_prefix('-')
                .map_or((word, true), |name| (name, false))
        })
    }

    /// The state of one switch in the text form.
    pub fn state(text: &str, wanted: &str) -> Option<bool> {
        Self::read(text)
            .find(|(name, _)| name::same(name, wanted))
            .map(|(_, on)| on)
    }

    /// Whether the text form can hold this name.
    pub fn can_hold(name: &str) -> bool {
        name::is_plain(name) && !name.starts_with('-')
    }

    pub fn parse(text: &str) -> Self {
        let mut switches = Self::default();
        for (name, on) in Self::read(text) {
            switches.set(name, Some(on));
        }
        switches
    }

    /// `None` forgets the switch. So does a name that [`Self::can_hold`] refuses.
    pub fn set(&mut self, name: &str, state: Option<bool>) {
        match state.filter(|_| Self::can_hold(name)) {
            Some(on) => self.0.insert(name::folded(name), (name.to_owned(), on)),
            None => self.0.remove(&name::folded(name)),
        };
    }
}

impl fmt::Display for Switches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (name, on)) in self.0.values().enumerate() {
            let separator = if position == 0 { "" } else { " " };
            let sign = if *on { "" } else { "-" };
            write!(f, "{separator}{sign}{name}")?;
        }
        Ok(())
    }
}
