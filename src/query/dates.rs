//! Dates, date literals and date functions. The time zone is UTC, and weeks start on Sunday.

use std::ops::Range;

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use jiff::{Span as Length, Timestamp};

use super::error::{Result, Span};
use super::scalar::{Scalar, civil};
use crate::model::Millis;

const DAY: Millis = 86_400_000;

#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Day,
    Week,
    Months(i64),
}

const UNITS: [(&str, Unit); 5] = [
    ("DAY", Unit::Day),
    ("WEEK", Unit::Week),
    ("MONTH", Unit::Months(1)),
    ("QUARTER", Unit::Months(3)),
    ("YEAR", Unit::Months(12)),
];

/// Which units a literal covers, counted from the current one, given its `:n`.
type Reach = fn(i64) -> Range<i64>;

fn literals() -> impl Iterator<Item = (String, Unit, Reach)> {
    let days: [(&str, Reach); 5] = [
        ("YESTERDAY", |_| -1..0),
        ("TODAY", |_| 0..1),
        ("TOMORROW", |_| 1..2),
        ("LAST_90_DAYS", |_| -90..0),
        ("NEXT_90_DAYS", |_| 1..91),
    ];
    let counted: [(&str, Reach); 3] = [
        ("LAST_N_*S", |n| -n..0),
        ("NEXT_N_*S", |n| 1..n + 1),
        ("N_*S_AGO", |n| -n..1 - n),
    ];
    let single: [(&str, Reach); 3] = [
        ("LAST_*", |_| -1..0),
        ("THIS_*", |_| 0..1),
        ("NEXT_*", |_| 1..2),
    ];
    let mut all = Vec::new();
    for (word, reach) in days {
        all.push((word.to_owned(), Unit::Day, reach));
    }
    for (word, unit) in UNITS {
        let mut forms = counted.to_vec();
        if unit != Unit::Day {
            forms.extend(single);
        }
        for (form, reach) in forms {
            all.push((form.replace('*', word), unit, reach));
        }
    }
    all.into_iter()
}

pub fn literal_names() -> impl Iterator<Item = String> {
    literals().map(|(word, ..)| word)
}

/// The moments that a literal such as `NEXT_N_DAYS:30` covers. `None` if the word is not a date literal.
pub fn literal(word: Span<'_>, count: Option<u32>, now: Millis) -> Result<Option<Range<Millis>>> {
    let Some((name, unit, reach)) = literals().find(|(name, ..)| word.is(name)) else {
        return Ok(None);
    };
    match (name.starts_with("N_") || name.contains("_N_"), count) {
        (true, None) => {
            return Err(word.malformed(format!("{name} needs a number, as in {name}:3")));
        }
        (false, Some(_)) => return Err(word.malformed(format!("{name} takes no number"))),
        _ => {}
    }
    let units = reach(count.unwrap_or_default().into());
    // Alone among the LAST literals, those in days run up to the present.
    let end = if unit == Unit::Day && name.starts_with("LAST") {
        Some(now + 1)
    } else {
        start(unit, units.end, now)
    };
    let range = start(unit, units.start, now)
        .zip(end)
        .map(|(start, end)| start..end);
    range.map(Some).ok_or_else(|| {
        word.malformed(format!(
            "{name} reaches past the years that a date can have"
        ))
    })
}

/// The start of the unit that is `offset` units from the current one.
fn start(unit: Unit, offset: i64, now: Millis) -> Option<Millis> {
    let today = civil(now)?.date();
    let (from, length) = match unit {
        Unit::Day => (today, Length::new().try_days(offset)),
        Unit::Week => (
            today,
            Length::new().try_days(offset * 7 - i64::from(today.weekday().to_sunday_zero_offset())),
        ),
        Unit::Months(size) => (
            today.first_of_month(),
            Length::new().try_months(offset * size - i64::from(today.month() - 1) % size),
        ),
    };
    midnight(from.checked_add(length.ok()?).ok()?)
}

fn midnight(date: Date) -> Option<Millis> {
    Offset::UTC
        .to_timestamp(date.into())
        .ok()
        .map(Timestamp::as_millisecond)
}

/// The moments that `2027-03-04` or `2027-03-04T09:00:00Z` covers: a whole day, or one millisecond.
pub fn parse(text: &str) -> Option<Range<Millis>> {
    if text.len() == "2027-03-04".len() {
        return midnight(Date::strptime("%Y-%m-%d", text).ok()?).map(|start| start..start + DAY);
    }
    text.parse::<Timestamp>()
        .ok()
        .map(Timestamp::as_millisecond)
        .map(|time| time..time + 1)
}

/// A date function, such as `CALENDAR_YEAR`.
#[derive(Clone, Copy, Debug)]
pub struct DatePart {
    pub name: &'static str,
    /// `None` for the one whose result is a date.
    pub number: Option<fn(DateTime) -> i64>,
}

pub const DATE_PARTS: [DatePart; 10] = [
    DatePart {
        name: "CALENDAR_YEAR",
        number: Some(|time| time.year().into()),
    },
    DatePart {
        name: "CALENDAR_QUARTER",
        number: Some(|time| ((time.month() + 2) / 3).into()),
    },
    DatePart {
        name: "CALENDAR_MONTH",
        number: Some(|time| time.month().into()),
    },
    DatePart {
        name: "WEEK_IN_YEAR",
        number: Some(|time| ((time.day_of_year() + 6) / 7).into()),
    },
    DatePart {
        name: "WEEK_IN_MONTH",
        number: Some(|time| ((time.day() + 6) / 7).into()),
    },
    DatePart {
        name: "DAY_IN_YEAR",
        number: Some(|time| time.day_of_year().into()),
    },
    DatePart {
        name: "DAY_IN_MONTH",
        number: Some(|time| time.day().into()),
    },
    DatePart {
        name: "DAY_IN_WEEK",
        number: Some(|time| time.weekday().to_sunday_one_offset().into()),
    },
    DatePart {
        name: "HOUR_IN_DAY",
        number: Some(|time| time.hour().into()),
    },
    DatePart {
        name: "DAY_ONLY",
        number: None,
    },
];

impl DatePart {
    pub fn of(self, value: &Scalar<'_>) -> Scalar<'static> {
        match (value, self.number) {
            (Scalar::Time(time) | Scalar::Day(time), Some(number)) => civil(*time)
                .map(number)
                .map_or(Scalar::Null, Scalar::Number),
            (Scalar::Time(time) | Scalar::Day(time), None) => {
                Scalar::Day(time - time.rem_euclid(DAY))
            }
            _ => Scalar::Null,
        }
    }
}
