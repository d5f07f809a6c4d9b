//! Tells the log and the metrics how polling goes.

use std::fmt::Display;

use metrics::{counter, describe_counter, describe_gauge, gauge};

use crate::format::Warning;
use crate::salesforce::{Error, Mirror};

const CALLS: &str = "grantd_salesforce_calls_total";
const FAILURES: &str = "grantd_salesforce_failures_total";
const FAILING: &str = "grantd_salesforce_failing";
const FAULTS: &str = "grantd_salesforce_faults";
const ALLOWANCE: &str = "grantd_salesforce_allowance_used_ratio";
const SEES_FROZEN: &str = "grantd_salesforce_sees_frozen_users";

pub struct Report {
    org: String,
    is_failing: bool,
    warnings: Vec<String>,
    caveats: Vec<String>,
}

impl Report {
    pub fn new(org: &str) -> Self {
        describe_counter!(CALLS, "API calls made to the Salesforce org.");
        describe_counter!(
            FAILURES,
            "Polls that failed, leaving the last good snapshot serving, by cause."
        );
        describe_gauge!(
            FAILING,
            "1 while the last poll of the Salesforce org has failed."
        );
        describe_gauge!(
            FAULTS,
            "Parts of the org that polls go on without, or with an older copy of."
        );
        describe_gauge!(
            ALLOWANCE,
            "The share of the org's daily API calls that all of its clients have used."
        );
        describe_gauge!(
            SEES_FROZEN,
            "0 while the integration user cannot see who is frozen."
        );
        Self {
            org: org.to_owned(),
            is_failing: false,
            warnings: Vec::new(),
            caveats: Vec::new(),
        }
    }

    pub fn warnings(&mut self, warnings: &[Warning]) {
        warn_of_new(&self.org, &mut self.warnings, warnings);
    }

    pub fn outcome(&mut self, mirror: &Mirror, outcome: &Result<(), Error>) {
        let org = self.org.as_str();
        let labels = [("org", self.org.clone())];
        counter!(CALLS, &labels).absolute(mirror.calls());
        if let Some(share) = mirror.share_of_allowance_used() {
            gauge!(ALLOWANCE, &labels).set(share);
        }
        match outcome {
            Ok(()) => {
                let caveats = mirror.caveats();
                warn_of_new(org, &mut self.caveats, &caveats.all());
                gauge!(FAULTS, &labels).set(caveats.faults.len() as f64);
                gauge!(SEES_FROZEN, &labels).set(u8::from(mirror.sees_frozen_users()));
                if self.is_failing {
                    tracing::info!(org, "polling works again");
                }
            }
            Err(error) => {
                tracing::error!(
                    org,
                    "the poll failed, and only what it takes from users is applied: {error}"
                );
                counter!(FAILURES, "org" => self.org.clone(), "cause" => error.cause())
                    .increment(1);
            }
        }
        self.is_failing = outcome.is_err();
        gauge!(FAILING, &labels).set(u8::from(self.is_failing));
    }
}

/// What stays true is said once, and not at every poll.
fn warn_of_new(org: &str, said: &mut Vec<String>, current: &[impl Display]) {
    let current: Vec<String> = current.iter().map(ToString::to_string).collect();
    for text in current.iter().filter(|text| !said.contains(text)) {
        tracing::warn!(org, "{text}");
    }
    *said = current;
}
