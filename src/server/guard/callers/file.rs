//! Reads the callers file. Any text in it could be a token, so no message quotes it.

use std::num::NonZeroU32;

use crate::format::LoadError;
use crate::format::yaml::keys::Keys;
use crate::format::yaml::tree::{self, Node};
use crate::service::Role;

const MIN_TOKEN_LENGTH: usize = 16;
const KEYS: [&str; 8] = [
    "name",
    "token",
    "certificate",
    "local",
    "roles",
    "orgs",
    "sets",
    "rate_limit",
];

#[derive(PartialEq)]
pub struct Entry {
    pub name: String,
    pub proof: Proof,
    pub roles: Vec<Role>,
    /// `None` for every org.
    pub orgs: Option<Vec<String>>,
    /// The only sets that the role `assign` may assign. `None` for all.
    pub sets: Option<Vec<String>>,
    /// Calls in a second.
    pub rate_limit: Option<NonZeroU32>,
}

#[derive(PartialEq)]
pub enum Proof {
    Token(String),
    /// A name in a client certificate.
    Certificate(String),
    /// None, on a loopback or Unix listener.
    Local,
}

pub fn parse(text: &str) -> Result<Vec<Entry>, String> {
    const SHAPE: &str = "expected one YAML document, with a list under `callers:`";
    let documents =
        tree::parse(text.trim_start_matches('\u{feff}')).map_err(|error| error.to_string())?;
    let [document] = documents.as_slice() else {
        return Err(SHAPE.to_owned());
    };
    let top = Keys::new(document, "", &["callers"]).map_err(|_| SHAPE)?;
    let mut entries: Vec<Entry> = Vec::new();
    for node in top.get("callers").ok_or(SHAPE)?.items() {
        let entry = entry(node).map_err(|cause| format!("line {}: {cause}", node.line))?;
        if entries.iter().any(|earlier| earlier.proof == entry.proof) {
            return Err(format!(
                "line {}: an earlier caller has the same credentials",
                node.line
            ));
        }
        entries.push(entry);
    }
    Ok(entries)
}

fn entry(node: &Node) -> Result<Entry, &'static str> {
    let misshapen = |_: LoadError| "a caller has only a name, roles, orgs, sets, a rate_limit, and a token, a certificate or `local: true`";
    let keys = Keys::new(node, "", &KEYS).map_err(misshapen)?;
    let text = |key| keys.text(key).map_err(misshapen);
    let list = |key| {
        keys.names(key)
            .map(|names| names.into_iter().map(|(name, _)| name).collect::<Vec<_>>())
            .map_err(misshapen)
    };
    let is_sound = |token: &str| {
        token.len() >= MIN_TOKEN_LENGTH && token.bytes().all(|byte| byte.is_ascii_graphic())
    };
    let proof = match (
        text("token")?,
        text("certificate")?,
        keys.flag("local").map_err(misshapen)?.unwrap_or(false),
    ) {
        ("", "", true) => Proof::Local,
        ("", name, false) if !name.is_empty() => Proof::Certificate(name.to_owned()),
        (token, "", false) if is_sound(token) => Proof::Token(token.to_owned()),
        (token, "", false) if !token.is_empty() => {
            return Err("a token is 16 or more printable ASCII characters, with no spaces");
        }
        _ => return Err("give exactly one of token, certificate and `local: true`"),
    };
    let name = text("name")?;
    let roles = list("roles")?;
    let orgs = list("orgs")?;
    if name.is_empty() || roles.is_empty() || orgs.is_empty() {
        return Err("a caller needs a name, roles and orgs; `orgs: ['*']` means every org");
    }
    let role = |word: &&str| {
        Role::ALL
            .into_iter()
            .find(|role| role.name().eq_ignore_ascii_case(word))
    };
    let rate_limit = match text("rate_limit")? {
        "" => None,
        number => Some(
            number
                .parse()
                .map_err(|_| "rate_limit is a number of calls in a second, from 1 up")?,
        ),
    };
    let roles: Option<Vec<_>> = roles.iter().map(role).collect();
    let roles = roles.ok_or("the roles are check, read, write, assign and follow")?;
    let mut sets = None;
    if keys.get("sets").is_some() {
        if !roles.contains(&Role::Assign) || roles.contains(&Role::Write) {
            return Err(
                "`sets` limits the role assign, so the caller needs that role, and not write",
            );
        }
        sets = Some(list("sets")?.into_iter().map(str::to_owned).collect());
    }
    Ok(Entry {
        rate_limit,
        sets,
        name: name.to_owned(),
        proof,
        roles,
        orgs: (!orgs.contains(&"*")).then(|| orgs.into_iter().map(str::to_owned).collect()),
    })
}
