//! Calls a server, one blocking call at a time.

mod checks;
mod pages;
mod records;
mod sharing;
mod transfer;

use std::error::Error as _;
use std::time::Duration;

use anyhow::{Result, anyhow};
pub use records::{Record, Selection, literal, operation, text};
use tokio::runtime::{self, Runtime};
use tonic::{Code, Response, Status};

use crate::client::{self, Address, Connection, Credentials};
use crate::model::Kind;
use crate::org::DEFAULT_ORG;
use crate::proto::v1::org_service_client::OrgServiceClient;
use crate::proto::v1::watch_service_client::WatchServiceClient;
use crate::proto::v1::{self, Scope};

/// Longer than a query may run.
const CALL_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
#[group(id = "server_address")]
#[command(next_help_heading = "Calling a server")]
pub struct Server {
    /// HOST:PORT, https://HOST:PORT or unix:PATH [default: 127.0.0.1:50051]
    #[arg(long, env = "GRANTD_SERVER", value_name = "ADDR")]
    pub server: Option<Address>,
    #[command(flatten)]
    pub credentials: Credentials,
}

impl Server {
    pub fn address(&self) -> Address {
        self.server.clone().unwrap_or_else(|| Address::Tcp {
            host: "127.0.0.1".to_owned(),
            port: 50051,
            https: false,
        })
    }

    pub fn connect(&self, org: &str) -> Result<Remote> {
        self.connect_at(&self.address(), org)
    }

    pub fn connect_at(&self, address: &Address, org: &str) -> Result<Remote> {
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let connection = runtime.block_on(client::connect(address, &self.credentials));
        let connection = connection.map_err(|error| match error {
            client::Error::Unreachable { .. } => {
                anyhow!("{error}\n  help: is `grantd serve` listening there? --server names another")
            }
            client::Error::Tls { .. } => anyhow!(
                "{error}\n  help: the server needs --tls-cert, with a certificate for this host that --server-ca trusts"
            ),
            _ => anyhow!("{error}"),
        })?;
        Ok(Remote {
            connection,
            runtime,
            org: org.to_owned(),
        })
    }
}

/// One org on one server.
#[derive(clap::Args)]
#[group(id = "remote")]
pub struct Args {
    /// The org (tenant), where there are several
    #[arg(long, env = "GRANTD_ORG", value_name = "NAME", help_heading = None::<&str>)]
    org: Option<String>,
    #[command(flatten)]
    pub server: Server,
}

impl Args {
    pub fn org(&self) -> Option<&str> {
        self.org.as_deref().filter(|org| !org.is_empty())
    }

    pub fn connect(&self) -> Result<Remote> {
        self.server.connect(self.org().unwrap_or(DEFAULT_ORG))
    }
}

/// An error status, shown as its message.
#[derive(Debug, thiserror::Error)]
#[error("{}", describe(.0))]
pub struct Refused(Status);

fn describe(status: &Status) -> String {
    // A status that has a source was made on this side, and not by a server.
    match status.source().map(client::root_cause) {
        Some(cause) => {
            format!(
                "the connection failed: {cause}\n  help: either it was lost, or that is not grantd's gRPC port"
            )
        }
        None if status.message().is_empty() => status.code().description().to_owned(),
        None => status.message().to_owned(),
    }
}

pub fn is_refusal(error: &anyhow::Error, code: Code) -> bool {
    error
        .downcast_ref::<Refused>()
        .is_some_and(|refused| refused.0.code() == code)
}

pub struct Remote {
    connection: Connection,
    runtime: Runtime,
    org: String,
}

impl Remote {
    pub fn scope(&self) -> Scope {
        Scope {
            org: self.org.clone(),
            ..Scope::default()
        }
    }

    pub fn call<T>(&self, call: impl Future<Output = Result<Response<T>, Status>>) -> Result<T> {
        let answer = self
            .runtime
            .block_on(async { tokio::time::timeout(CALL_TIMEOUT, call).await });
        let answer = answer.map_err(|_| {
            anyhow!(
                "the server gave no answer within {} seconds",
                CALL_TIMEOUT.as_secs()
            )
        })?;
        Ok(answer.map_err(Refused)?.into_inner())
    }

    pub fn watch_service(&self) -> WatchServiceClient<Connection> {
        WatchServiceClient::new(self.connection.clone())
    }

    pub fn org_service(&self) -> OrgServiceClient<Connection> {
        OrgServiceClient::new(self.connection.clone())
    }

    pub fn orgs(&self) -> Result<Vec<v1::Org>> {
        let mut orgs = Vec::new();
        let mut page_token = String::new();
        loop {
            let page = self.call(self.org_service().list_orgs(v1::ListOrgsRequest {
                page_size: 0,
                page_token,
            }))?;
            orgs.extend(page.orgs);
            page_token = page.next_page_token;
            if page_token.is_empty() {
                return Ok(orgs);
            }
        }
    }

    /// False also where the server will not say.
    pub fn lacks_users(&self) -> bool {
        let lacks =
            |org: &v1::Org| org.name == self.org && !org.counts.contains_key(Kind::User.name());
        self.orgs().is_ok_and(|orgs| orgs.iter().any(lacks))
    }
}
