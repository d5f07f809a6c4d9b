//! Reads a libpq URL into its parameters. No error quotes the URL: any part of a mistyped one may be the password.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

/// The parameters that grantd knows, each with the variable that stands in for it.
const KNOWN: [(&str, &str); 25] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("sslmode", "PGSSLMODE"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("gssencmode", "PGGSSENCMODE"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("application_name", "PGAPPNAME"),
    ("options", "PGOPTIONS"),
    ("keepalives", ""),
    ("keepalives_idle", ""),
    ("keepalives_interval", ""),
    ("keepalives_count", ""),
    ("tcp_user_timeout", ""),
    ("client_encoding", ""),
    ("ssl", ""),
];
/// Each asks for a check or a destination, which must not be passed over in silence.
const UNSUPPORTED_VARIABLES: [&str; 6] = [
    "PGSERVICE",
    "PGSSLCRL",
    "PGSSLCRLDIR",
    "PGREQUIRESSL",
    "PGREQUIREAUTH",
    "PGREQUIREPEER",
];

pub type Parameters = BTreeMap<&'static str, String>;
pub type Variables<'a> = &'a dyn Fn(&str) -> Option<String>;

pub fn is_url(text: &str) -> bool {
    text.starts_with("postgres://") || text.starts_with("postgresql://")
}

/// What the URL leaves out comes from the variables.
pub fn parse(url: &str, variable: Variables) -> Result<Parameters, String> {
    let (_, rest) = url
        .split_once("://")
        .filter(|_| is_url(url))
        .ok_or("a URL starts with postgres://")?;
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (authority, database) = rest.split_once('/').unwrap_or((rest, ""));
    if database.contains('@') {
        return Err(
            "the URL has an @ after a /; write them as %40 and %2F in a password or a name".into(),
        );
    }
    let (login, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(host_and_port).unzip();
    let hosts = hosts.join(",");
    let ports = ports.join(",");
    let ports = if ports.bytes().all(|byte| byte == b',') {
        ""
    } else {
        &ports
    };
    let mut given = vec![
        ("user", user),
        ("password", password),
        ("host", &hosts),
        ("port", ports),
        ("dbname", database),
    ];
    for (number, pair) in (1..)
        .zip(query.split('&'))
        .filter(|(_, pair)| !pair.is_empty())
    {
        given.push(known(pair).ok_or_else(|| {
            let names = KNOWN.map(|(name, _)| name).join(", ");
            format!(
                "parameter {number} of the URL is not NAME=VALUE with one of these names: {names}"
            )
        })?);
    }

    if let Some(name) = UNSUPPORTED_VARIABLES
        .iter()
        .find(|name| variable(name).is_some_and(|set| !set.is_empty()))
    {
        return Err(format!("{name} is set, and grantd cannot honour it"));
    }
    let defaults = KNOWN
        .iter()
        .filter(|(_, name)| !name.is_empty())
        .filter_map(|(key, name)| Some((*key, variable(name)?)));
    let mut parameters: Parameters = defaults.filter(|(_, value)| !value.is_empty()).collect();
    for (key, value) in given.into_iter().filter(|(_, value)| !value.is_empty()) {
        parameters.insert(
            key,
            decode(value).ok_or_else(|| format!("{key} in the URL has a faulty % escape"))?,
        );
    }
    Ok(parameters)
}

fn host_and_port(text: &str) -> (&str, &str) {
    match text
        .strip_prefix('[')
        .and_then(|bracketed| bracketed.split_once(']'))
    {
        Some((host, port)) => (host, port.strip_prefix(':').unwrap_or(port)),
        None => text.split_once(':').unwrap_or((text, "")),
    }
}

fn known(pair: &str) -> Option<(&'static str, &str)> {
    match pair.split_once('=')? {
        // JDBC's spelling, which libpq takes too.
        ("ssl", value) => (value == "true").then_some(("sslmode", "require")),
        (name, value) => KNOWN
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(known, _)| (*known, value)),
    }
}

fn decode(text: &str) -> Option<String> {
    let is_escape = |rest: &str| {
        rest.get(..2)
            .is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
    };
    let decoded = percent_decode_str(text).decode_utf8().ok()?;
    (text.split('%').skip(1).all(is_escape) && !decoded.contains('\0'))
        .then(|| decoded.into_owned())
}
