//! The report of a load test, in each format.

use anyhow::Result;
use indicatif::HumanCount;
use serde_json::{Value as Json, json};

use crate::bench::{Latency, Report};
use crate::cli::output::{Format, Output, Table, complain, count};

pub fn print(report: &Report, output: &mut Output) -> Result<()> {
    match output.format {
        Format::Json => output.json(&json!(report)),
        Format::Csv => {
            let (columns, row): (Vec<_>, Vec<_>) = flatten("", json!(report)).into_iter().unzip();
            output.table(&Table::new(&columns, [row]))
        }
        Format::Table => lines(report)
            .iter()
            .try_for_each(|(label, text)| output.line(format!("{label:<11}{text}"))),
    }
}

/// Each number under a name such as `latency_us.p99`.
fn flatten(name: &str, value: Json) -> Vec<(String, Json)> {
    let Json::Object(fields) = value else {
        return vec![(name.trim_start_matches('.').to_owned(), value)];
    };
    let figures = fields.into_iter().filter(|(field, _)| field != "causes");
    figures
        .flat_map(|(field, value)| flatten(&format!("{name}.{field}"), value))
        .collect()
}

fn lines(report: &Report) -> Vec<(&'static str, String)> {
    let whole = |number: f64| HumanCount(number.round() as u64);
    let pace = report
        .rate
        .map_or("closed loop".to_owned(), |rate| format!("{rate} a second"));
    let connections = count(report.connections, "connection");
    let mut lines = vec![
        (
            "load",
            format!(
                "{pace}, {connections}, up to {} under way on each",
                report.concurrency
            ),
        ),
        (
            "calls",
            format!(
                "{} a second for {:.1} s",
                whole(report.calls_per_second),
                report.seconds
            ),
        ),
    ];
    if report.checks_per_second > report.calls_per_second {
        lines.push((
            "checks",
            format!("{} a second", whole(report.checks_per_second)),
        ));
    }
    lines.push(("latency", percentiles(&report.latency_us)));
    if let Some(writes) = &report.writes {
        lines.push((
            "writes",
            format!(
                "{} a second, {}",
                whole(writes.per_second),
                percentiles(&writes.latency_us)
            ),
        ));
    }
    let (verified, wrong, failed) = (
        HumanCount(report.verified),
        report.wrong.count,
        report.failed.count,
    );
    lines.push((
        "answers",
        format!(
            "{verified} checked, {} wrong, {} failed",
            HumanCount(wrong),
            HumanCount(failed)
        ),
    ));
    let cores = [("client", report.client_cpu), ("server", report.server_cpu)];
    let known: Vec<_> = cores
        .iter()
        .filter_map(|(who, cores)| Some(format!("{who} {:.2} cores", (*cores)?)))
        .collect();
    lines.extend((!known.is_empty()).then(|| ("processor", known.join(", "))));
    lines
}

fn percentiles(latency: &Latency) -> String {
    let Latency {
        p50,
        p90,
        p99,
        p999,
        max,
        ..
    } = *latency;
    let shown = [
        ("p50", p50),
        ("p90", p90),
        ("p99", p99),
        ("p99.9", p999),
        ("max", max),
    ]
    .map(|(name, micros)| {
        if micros < 1e3 {
            format!("{name} {micros:.0} µs")
        } else {
            format!("{name} {:.2} ms", micros / 1e3)
        }
    });
    shown.join(", ")
}

/// Says on standard error what went wrong, and what limits the figures.
pub fn explain(report: &Report) {
    for (label, faults) in [("wrong", &report.wrong), ("failed", &report.failed)] {
        for (cause, times) in &faults.causes {
            complain(
                label,
                format!("{cause} ({})", count(*times as usize, "time")),
            );
        }
    }
    let notes = [
        (
            report.wrong.count > 0,
            "the server is wrong, unless its org is not the one that the questions came from",
        ),
        (
            report.calls == 0,
            "no call was answered in the time that was measured",
        ),
        (
            report.client_bound,
            "the client was the limit, so the server may be faster: run several clients",
        ),
        (
            report.unsent * 100 > report.calls,
            "the rate was not kept up: the latency is mostly time in the queue",
        ),
    ];
    notes
        .into_iter()
        .filter(|(applies, _)| *applies)
        .for_each(|(_, note)| complain("note", note));
}
