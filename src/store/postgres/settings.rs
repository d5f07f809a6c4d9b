//! Where the database is and how to log in, with libpq's meanings and defaults.

use std::fmt;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslNegotiation};

use super::passfile;
use super::tls::{Mode, Tls};
use super::url::{self, Parameters, Variables};

const SOCKET_FOLDER: &str = "/var/run/postgresql";
const PORT: u16 = 5432;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// It has no `Debug`, since it holds the password.
#[derive(Clone)]
pub struct Settings {
    pub(super) hosts: Vec<Host>,
    pub(super) tls: Tls,
    pub(super) needs_read_write: bool,
    /// For one host, from looking up its name to the end of the login.
    pub(super) connect_timeout: Duration,
    /// For one statement.
    pub(super) timeout: Duration,
    passfile: Option<PathBuf>,
    /// All that the hosts have in common.
    common: Config,
}

#[derive(Clone)]
pub struct Host {
    /// A name, an address, or the folder of a Unix socket.
    pub name: String,
    pub address: Option<IpAddr>,
    pub port: u16,
}

impl Settings {
    pub fn new(url: &str, timeout: Duration) -> Result<Self, String> {
        Self::with_variables(url, timeout, &|name| std::env::var(name).ok())
    }

    pub fn with_variables(
        url: &str,
        timeout: Duration,
        variable: Variables,
    ) -> Result<Self, String> {
        let given = url::parse(url, variable)?;
        let at_home = |name| {
            variable("HOME")
                .map(|home| Path::new(&home).join(name))
                .filter(|path| path.exists())
        };
        let file = |key, default| {
            given
                .get(key)
                .map(PathBuf::from)
                .or_else(|| at_home(default))
        };
        let roots = file("sslrootcert", ".postgresql/root.crt");
        let mode = choose(&given, "sslmode", &Mode::NAMES)?;
        let own = file("sslcert", ".postgresql/postgresql.crt");
        let tls = Tls::new(
            mode,
            roots,
            own,
            file("sslkey", ".postgresql/postgresql.key"),
        )?;
        // A standby may lag, which would look like a database that has lost commits.
        let targets = [("any", false), ("primary", false), ("read-write", true)];
        let connect_timeout =
            number(&given, "connect_timeout")?.map(|seconds| Duration::from_secs(seconds.into()));
        let connect_timeout = connect_timeout.unwrap_or(CONNECT_TIMEOUT.min(timeout));
        Ok(Self {
            hosts: hosts(&given)?,
            tls,
            needs_read_write: choose(&given, "target_session_attrs", &targets)?.unwrap_or(false),
            connect_timeout,
            timeout,
            passfile: given
                .get("passfile")
                .map(PathBuf::from)
                .or_else(|| at_home(".pgpass").filter(|path| passfile::is_private(path))),
            common: common(&given, variable, connect_timeout)?,
        })
    }

    /// The password file is read each time, so that a new password needs no restart.
    pub(super) fn config(&self, host: &Host) -> Result<Config, String> {
        let mut config = self.common.clone();
        config.host(&host.name).port(host.port);
        if let Some(address) = host.address {
            config.hostaddr(address);
        }
        if let (None, Some(path)) = (config.get_password(), &self.passfile) {
            let database = config.get_dbname().unwrap_or_default();
            let user = config.get_user().unwrap_or_default();
            let name = if host.name == SOCKET_FOLDER {
                "localhost"
            } else {
                &host.name
            };
            if let Some(password) = passfile::look_up(path, name, host.port, database, user)? {
                config.password(password);
            }
        }
        Ok(config)
    }
}

fn common(
    given: &Parameters,
    variable: Variables,
    connect_timeout: Duration,
) -> Result<Config, String> {
    let user = given
        .get("user")
        .cloned()
        .or_else(|| variable("USER"))
        .ok_or("name a user in the URL or in PGUSER")?;
    let mut config = Config::new();
    config
        .dbname(given.get("dbname").unwrap_or(&user))
        .user(user);
    config.application_name(
        given
            .get("application_name")
            .map_or("grantd", String::as_str),
    );
    // This one is for each address of a name, and leaves time for a second.
    config.connect_timeout(connect_timeout / 2);
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    config.channel_binding(
        choose(given, "channel_binding", &bindings)?.unwrap_or(ChannelBinding::Prefer),
    );
    let negotiations = [
        ("postgres", SslNegotiation::Postgres),
        ("direct", SslNegotiation::Direct),
    ];
    config.ssl_negotiation(
        choose(given, "sslnegotiation", &negotiations)?.unwrap_or(SslNegotiation::Postgres),
    );
    config.keepalives(choose(given, "keepalives", &[("0", false), ("1", true)])?.unwrap_or(true));
    choose(given, "gssencmode", &[("disable", ()), ("prefer", ())])?;
    choose(given, "client_encoding", &[("UTF8", ())])?;
    if let Some(password) = given.get("password") {
        config.password(password);
    }
    if let Some(options) = given.get("options") {
        config.options(options);
    }
    if let Some(seconds) = number(given, "keepalives_idle")? {
        config.keepalives_idle(Duration::from_secs(seconds.into()));
    }
    if let Some(seconds) = number(given, "keepalives_interval")? {
        config.keepalives_interval(Duration::from_secs(seconds.into()));
    }
    if let Some(count) = number(given, "keepalives_count")? {
        config.keepalives_retries(count);
    }
    if let Some(milliseconds) = number(given, "tcp_user_timeout")? {
        config.tcp_user_timeout(Duration::from_millis(milliseconds.into()));
    }
    Ok(config)
}

fn hosts(given: &Parameters) -> Result<Vec<Host>, String> {
    let list = |key: &str| -> Vec<&str> {
        given
            .get(key)
            .map_or(Vec::new(), |list| list.split(',').collect())
    };
    let names = list("host");
    let addresses = list("hostaddr");
    let ports = list("port");
    let count = names.len().max(addresses.len()).max(1);
    if ![0, count].contains(&names.len())
        || ![0, count].contains(&addresses.len())
        || ![0, 1, count].contains(&ports.len())
    {
        return Err("the lists of host, hostaddr and port differ in length".into());
    }
    let host = |index: usize| -> Result<Host, String> {
        let [name, address, port] = [
            (&names, index),
            (&addresses, index),
            (&ports, index % ports.len().max(1)),
        ]
        .map(|(list, index)| list.get(index).copied().filter(|item| !item.is_empty()));
        Ok(Host {
            name: name.or(address).unwrap_or(SOCKET_FOLDER).to_owned(),
            address: address
                .map(str::parse)
                .transpose()
                .map_err(|_| "hostaddr: expected an IP address")?,
            port: port
                .map_or(Ok(PORT), str::parse)
                .map_err(|_| "port: expected a number up to 65535")?,
        })
    };
    (0..count).map(host).collect()
}

fn choose<T: Copy>(
    given: &Parameters,
    key: &str,
    choices: &[(&str, T)],
) -> Result<Option<T>, String> {
    let Some(value) = given.get(key) else {
        return Ok(None);
    };
    let chosen = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(value))
        .map(|(_, choice)| Some(*choice));
    let names = || {
        choices
            .iter()
            .map(|(name, _)| *name)
            .collect::<Vec<_>>()
            .join(" or ")
    };
    chosen.ok_or_else(|| format!("{key}: expected {}", names()))
}

/// Zero asks for the default.
fn number(given: &Parameters, key: &str) -> Result<Option<u32>, String> {
    let number = given.get(key).map(|value| value.parse()).transpose();
    Ok(number
        .map_err(|_| format!("{key}: expected a whole number"))?
        .filter(|number| *number > 0))
}

impl Host {
    pub fn is_socket(&self) -> bool {
        self.name.starts_with('/') && self.address.is_none()
    }
}

impl fmt::Display for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { name, port, .. } = self;
        if name.contains(':') {
            write!(formatter, "[{name}]:{port}")
        } else {
            write!(formatter, "{name}:{port}")
        }
    }
}

/// The hosts and the database, for the log.
impl fmt::Display for Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let hosts: Vec<_> = self.hosts.iter().map(Host::to_string).collect();
        write!(
            formatter,
            "postgres://{}/{}",
            hosts.join(","),
            self.common.get_dbname().unwrap_or_default()
        )
    }
}
