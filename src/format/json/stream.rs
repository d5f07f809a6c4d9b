//! Walks the wrappers around records without holding more than one record in memory.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::records::Records;
use crate::format::error::Result;
use crate::format::pages::Tally;

/// Any value: a record, a page of them, a wrapper around a page, or a list of any of those.
pub struct Any<'a, 'b>(pub &'a mut Records<'b>);

impl Any<'_, '_> {
    /// Our errors cannot pass through serde, so they wait in `failure`.
    fn keep_failure<E: de::Error>(self, result: Result<Tally>) -> Result<Tally, E> {
        result.map_err(|failure| {
            self.0.failure = Some(failure);
            E::custom("refused")
        })
    }
}

impl<'de> DeserializeSeed<'de> for Any<'_, '_> {
    type Value = Tally;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Tally, D::Error> {
        deserializer.deserialize_any(self)
    }
}

/// Scalars are no records, and count as none.
macro_rules! pass_over {
    ($($method:ident($($ty:ty)?)),*) => {
        $(fn $method<E: de::Error>(self $(, _: $ty)?) -> Result<Tally, E> {
            Ok(Tally::default())
        })*
    };
}

impl<'de> Visitor<'de> for Any<'_, '_> {
    type Value = Tally;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("records")
    }

    pass_over!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Tally, A::Error> {
        let mut tally = Tally::default();
        let mut is_empty = true;
        while let Some(item) = items.next_element_seed(Any(self.0))? {
            tally.add(item);
            is_empty = false;
        }
        if is_empty {
            self.0.saw_empty_list();
        }
        Ok(tally)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Tally, A::Error> {
        let line = self.0.line();
        let mut fields = Map::new();
        let mut inner = None;
        while let Some(key) = entries.next_key::<String>()? {
            if key == "records" || key == "result" {
                inner = Some(entries.next_value_seed(Any(self.0))?);
            } else if fields.contains_key(&key) {
                return Err(de::Error::custom(format_args!(
                    "the key {key:?} is given twice"
                )));
            } else {
                fields.insert(key, entries.next_value::<Value>()?);
            }
        }
        let result = match inner {
            Some(tally) => self.0.page(&fields, tally, line).map(|()| tally),
            None => self.0.object(&fields, line),
        };
        self.keep_failure(result.map_err(|error| error.on_line(line)))
    }
}
