//! Lengths of time in flags.

use std::time::Duration;

const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

pub fn parse(text: &str) -> Result<Duration, &'static str> {
    let parsed = if text == "0" {
        Ok(jiff::SignedDuration::ZERO)
    } else {
        text.parse()
    };
    let duration = parsed
        .ok()
        .and_then(|signed| Duration::try_from(signed).ok());
    let duration = duration
        .ok_or("expected a time with its unit (ms, s, m or h), such as 500ms, 30s or 10m")?;
    Some(duration)
        .filter(|duration| *duration <= YEAR)
        .ok_or("must be at most 8760h, which is 365 days")
}

pub fn positive(text: &str) -> Result<Duration, &'static str> {
    Some(parse(text)?)
        .filter(|duration| !duration.is_zero())
        .ok_or("must be more than zero")
}
