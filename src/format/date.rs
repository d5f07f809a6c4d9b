//! Dates as Salesforce, spreadsheets and people write them.

use jiff::civil::{Date, Time};
use jiff::tz::Offset;

use super::error::quoted;
use crate::model::{Millis, name};

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November",
    "December",
];
const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

/// How to read a date such as 03/04/2027.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
}

impl std::str::FromStr for DateOrder {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "dmy" => Ok(Self::Dmy),
            "mdy" => Ok(Self::Mdy),
            _ => Err("expected dmy or mdy"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DateError {
    #[error("{} is not a date", quoted(.0))]
    Unreadable(String),
    #[error("{} could be {} or {}", quoted(text), day_first.strftime("%-d %B"), month_first.strftime("%B %-d"))]
    Ambiguous {
        text: String,
        day_first: Date,
        month_first: Date,
    },
    #[error("{} does not show which number is the year", quoted(.0))]
    ShortYear(String),
}

impl DateError {
    pub fn help(&self) -> String {
        match self {
            Self::Unreadable(_) => "write it as 2027-04-03 or 2027-04-03T17:00:00Z".into(),
            Self::Ambiguous {
                day_first,
                month_first,
                ..
            } => {
                format!("write it as {day_first} or {month_first}, or pass --date-order")
            }
            Self::ShortYear(_) => "write it as 2027-04-03, or pass --date-order".into(),
        }
    }
}

/// Reads a date with an optional time and offset. A date alone is its first moment, and no offset is UTC.
pub fn parse_date(text: &str, order: Option<DateOrder>) -> Result<Millis, DateError> {
    let text = text.trim();
    if let Ok(moment) = text.parse::<jiff::Timestamp>() {
        return Ok(moment.as_millisecond());
    }
    let unreadable = || DateError::Unreadable(text.into());
    let (day, clock) = match text.split_once(':') {
        Some((before, _)) => {
            text.split_at(before.trim_end_matches(|c: char| c.is_ascii_digit()).len())
        }
        None => (text, "00:00"),
    };
    let (time, offset) = time_and_offset(clock).ok_or_else(unreadable)?;
    let day = day.strip_suffix(['T', 't']).unwrap_or(day);
    let moment = offset.to_timestamp(date(day, text, order)?.to_datetime(time));
    moment
        .map(|moment| moment.as_millisecond())
        .map_err(|_| unreadable())
}

fn abbreviates(word: &str, full: &str) -> bool {
    word.len() >= 3 && name::strip_prefix(full, word).is_some()
}

fn month_by_name(word: &str) -> Option<i8> {
    let position = MONTHS.iter().position(|month| abbreviates(word, month))?;
    Some(position as i8 + 1)
}

fn build(year: &str, month: &str, day: &str) -> Option<Date> {
    let number: i16 = year.parse().ok()?;
    let year = match year.len() {
        // As spreadsheets do, so that 12/31/99 stays in the past.
        2 if number >= 69 => 1900 + number,
        2 => 2000 + number,
        4 => number,
        _ => return None,
    };
    let month = month_by_name(month).or_else(|| month.parse().ok())?;
    let day = ["st", "nd", "rd", "th"]
        .iter()
        .find_map(|ending| day.strip_suffix(ending))
        .unwrap_or(day);
    Date::new(year, month, day.parse().ok()?).ok()
}

/// `day` is the part of `text` before the time.
fn date(day: &str, text: &str, order: Option<DateOrder>) -> Result<Date, DateError> {
    let is_weekday = |word: &str| WEEKDAYS.iter().any(|weekday| abbreviates(word, weekday));
    let words: Vec<&str> = day
        .split(|c: char| c.is_whitespace() || "-/.,年月日".contains(c))
        .filter(|word| !word.is_empty() && !is_weekday(word))
        .collect();
    let date = match (words.as_slice(), order) {
        ([digits], _) if digits.len() == 8 => digits.parse().ok(),
        ([year, month, day], _) if year.len() == 4 && year.parse::<u16>().is_ok() => {
            build(year, month, day)
        }
        ([day, month, year], _) | ([month, day, year], _) if month_by_name(month).is_some() => {
            build(year, month, day)
        }
        ([day, month, year], Some(DateOrder::Dmy)) | ([month, day, year], Some(DateOrder::Mdy)) => {
            build(year, month, day)
        }
        ([first, second, year], None) => {
            match (build(year, second, first), build(year, first, second)) {
                (None, None) => None,
                _ if year.len() == 2 => return Err(DateError::ShortYear(text.into())),
                (Some(day_first), Some(month_first)) if day_first != month_first => {
                    return Err(DateError::Ambiguous {
                        text: text.into(),
                        day_first,
                        month_first,
                    });
                }
                (day_first, month_first) => day_first.or(month_first),
            }
        }
        _ => None,
    };
    date.ok_or_else(|| DateError::Unreadable(text.into()))
}

fn time_and_offset(clock: &str) -> Option<(Time, Offset)> {
    let clock: String = clock.to_ascii_uppercase().split_whitespace().collect();
    let (digits, rest) = clock.split_at(
        clock
            .find(|c: char| !"0123456789:.,".contains(c))
            .unwrap_or(clock.len()),
    );
    let (hour, minutes) = digits.split_once(':')?;
    let hour: u8 = hour.parse().ok()?;
    let (hour, zone) = match (rest.strip_prefix("AM"), rest.strip_prefix("PM")) {
        (None, None) => (hour, rest),
        _ if !(1..=12).contains(&hour) => return None,
        (Some(zone), _) => (hour % 12, zone),
        (_, Some(zone)) => (hour % 12 + 12, zone),
    };
    let offset = match zone
        .strip_prefix("UTC")
        .or_else(|| zone.strip_prefix("GMT"))
        .unwrap_or(zone)
    {
        "" | "Z" => Offset::UTC,
        offset => jiff::fmt::temporal::Pieces::parse(&format!("2000-01-01T00:00{offset}"))
            .ok()?
            .to_numeric_offset()?,
    };
    Some((format!("{hour:02}:{minutes}").parse().ok()?, offset))
}
