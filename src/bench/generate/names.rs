//! Names as long and as varied as real ones, since hashing them is part of what is measured.

const STANDARD_OBJECTS: [&str; 8] = [
    "Account",
    "Contact",
    "Opportunity",
    "Case",
    "Lead",
    "Campaign",
    "Contract",
    "Asset",
];
const AREAS: [&str; 16] = [
    "Billing",
    "Claim",
    "Fleet",
    "Grant",
    "Partner",
    "Payroll",
    "Project",
    "Renewal",
    "Retail",
    "Risk",
    "Service",
    "Shipment",
    "Supplier",
    "Training",
    "Warehouse",
    "Warranty",
];
const THINGS: [&str; 12] = [
    "Request",
    "Item",
    "Plan",
    "Review",
    "Schedule",
    "Agreement",
    "Batch",
    "Rule",
    "Survey",
    "Allocation",
    "Log",
    "Forecast",
];
const FACTS: [&str; 12] = [
    "Status",
    "Date",
    "Amount",
    "Code",
    "Notes",
    "Score",
    "Region",
    "Tier",
    "Reference",
    "Limit",
    "Reason",
    "Total",
];
const JOBS: [&str; 6] = [
    "User",
    "Manager",
    "Analyst",
    "Approver",
    "Auditor",
    "Integration",
];
const GIVEN: [&str; 16] = [
    "ana", "bo", "chidi", "dmitri", "elena", "farah", "gustavo", "hana", "ines", "jun", "kwame",
    "leila", "mateo", "noor", "oliver", "priyanka",
];
const FAMILY: [&str; 13] = [
    "abara",
    "berg",
    "costa",
    "dubois",
    "eriksson",
    "fernandez",
    "gupta",
    "haddad",
    "ito",
    "jones",
    "kowalski",
    "li",
    "moreau",
];

/// A different name for each number: each pair of words, and then each pair again with a count.
fn pair(first: &[&str], separator: char, second: &[&str], number: usize) -> String {
    let word = |words: &[&str], at: usize| {
        words
            .get(at % words.len())
            .copied()
            .unwrap_or_default()
            .to_owned()
    };
    let words = format!(
        "{}{separator}{}",
        word(first, number),
        word(second, number / first.len())
    );
    match number / (first.len() * second.len()) {
        0 => words,
        round => format!("{words}{}", round + 1),
    }
}

pub fn object(number: usize) -> String {
    let custom = || pair(&AREAS, '_', &THINGS, number) + "__c";
    STANDARD_OBJECTS
        .get(number)
        .map_or_else(custom, |name| (*name).to_owned())
}

pub fn field(object: usize, number: usize) -> String {
    pair(&AREAS, '_', &FACTS, object % 97 + number) + "__c"
}

/// Of a set, a group or a profile.
pub fn role(number: usize) -> String {
    pair(&AREAS, '_', &JOBS, number)
}

pub fn custom_permission(number: usize) -> String {
    format!("Approve_{}", pair(&AREAS, '_', &THINGS, number))
}

pub fn username(number: usize) -> String {
    pair(&GIVEN, '.', &FAMILY, number) + "@example.com"
}
