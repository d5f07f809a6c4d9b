//! What the in-process measurements share: the questions, and the stopwatch.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// One question, with grantd's answer.
#[derive(Deserialize)]
pub struct Check {
    pub username: String,
    pub access: String,
    pub object: String,
    pub field: Option<String>,
    pub allowed: bool,
}

pub fn read<T: DeserializeOwned>(path: &str) -> Result<T> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {path}"))?;
    serde_json::from_slice(&bytes).with_context(|| format!("cannot read {path}"))
}

/// Asks the questions in turn for about `duration`, and gives the nanoseconds that one took.
/// It fails if any answer is not the one beside its question.
pub fn time<T>(
    questions: &[(T, bool)],
    duration: Duration,
    mut ask: impl FnMut(&T) -> bool,
) -> Result<f64> {
    ensure!(!questions.is_empty(), "there are no questions");
    let (start, mut asked, mut wrong) = (Instant::now(), 0, 0);
    for chunk in questions.chunks(500).cycle() {
        wrong += chunk
            .iter()
            .filter(|(question, right)| ask(black_box(question)) != *right)
            .count();
        asked += chunk.len();
        if start.elapsed() >= duration {
            break;
        }
    }
    ensure!(
        wrong == 0,
        "{wrong} of {asked} answers differ from grantd's"
    );
    Ok(start.elapsed().as_nanos() as f64 / asked as f64)
}
