//! The flags that `serve` and `export` share: which org, and how to sign in to it.

use std::path::PathBuf;
use std::time::Duration;

use super::client::{Address, Client, Login, Secret, is_api_name};
use super::error::{Error, Result};
use crate::duration;

#[derive(clap::Args)]
#[group(id = "salesforce_flags")]
#[command(next_help_heading = "Reading a Salesforce org")]
pub struct Flags {
    /// The org's My Domain address, such as https://acme.my.salesforce.com. NAME=URL belongs to the org NAME
    #[arg(long, env = "GRANTD_SALESFORCE", value_name = "[NAME=]URL")]
    salesforce: Option<String>,
    /// The consumer key of the external client app
    #[arg(
        long,
        env = "GRANTD_SALESFORCE_CLIENT_ID",
        value_name = "KEY",
        hide_env_values = true
    )]
    salesforce_client_id: Option<String>,
    /// For the client credentials flow: the consumer secret. GRANTD_SALESFORCE_SECRET may hold the secret itself
    #[arg(long, env = "GRANTD_SALESFORCE_SECRET_FILE", value_name = "FILE")]
    salesforce_secret_file: Option<PathBuf>,
    /// For the JWT bearer flow: the RSA private key (PEM). GRANTD_SALESFORCE_KEY may hold the key itself
    #[arg(long, env = "GRANTD_SALESFORCE_KEY_FILE", value_name = "FILE")]
    salesforce_key_file: Option<PathBuf>,
    /// For the JWT bearer flow: the integration user
    #[arg(long, env = "GRANTD_SALESFORCE_USERNAME", value_name = "USERNAME")]
    salesforce_username: Option<String>,
    /// For the JWT bearer flow [default: https://login.salesforce.com, or https://test.salesforce.com for a sandbox]
    #[arg(long, env = "GRANTD_SALESFORCE_AUDIENCE", value_name = "URL")]
    salesforce_audience: Option<String>,
    /// An access token, bare or in the Salesforce CLI's JSON. GRANTD_SALESFORCE_TOKEN may hold the same
    #[arg(long, env = "GRANTD_SALESFORCE_TOKEN_FILE", value_name = "FILE")]
    salesforce_token_file: Option<PathBuf>,
    /// Stop calling when no more than this share of the org's daily API calls is left
    #[arg(
        long,
        env = "GRANTD_SALESFORCE_RESERVE",
        value_name = "PERCENT",
        default_value_t = 10
    )]
    #[arg(value_parser = clap::value_parser!(u8).range(0..100))]
    salesforce_reserve: u8,
    /// How long one call may take
    #[arg(
        long,
        env = "GRANTD_SALESFORCE_TIMEOUT",
        value_name = "TIME",
        default_value = "3m"
    )]
    #[arg(value_parser = duration::positive)]
    salesforce_timeout: Duration,
    /// Further columns of User to read, such as EmployeeNumber,Region__c. They reach every follower's cache
    #[arg(
        long,
        env = "GRANTD_SALESFORCE_USER_COLUMNS",
        value_name = "NAME",
        value_delimiter = ','
    )]
    #[arg(value_parser = api_name)]
    pub(super) salesforce_user_columns: Vec<String>,
    /// A YAML file of facts about objects and fields that the org's API does not give. It is read at each poll
    #[arg(long, env = "GRANTD_SALESFORCE_OVERLAY", value_name = "FILE")]
    pub(super) salesforce_overlay: Option<PathBuf>,
    /// State that the org has no restriction rules, so that record calls work where they cannot be read
    #[arg(long, env = "GRANTD_SALESFORCE_NO_RESTRICTION_RULES")]
    #[arg(value_parser = clap::builder::BoolishValueParser::new())]
    pub(super) salesforce_no_restriction_rules: bool,
    /// Read no roles, groups, defaults or rules, which saves API calls. Record calls then fail
    #[arg(long, env = "GRANTD_SALESFORCE_NO_SHARING")]
    #[arg(value_parser = clap::builder::BoolishValueParser::new())]
    pub(super) salesforce_no_sharing: bool,
}

/// Lets nothing but a name into a query.
pub fn api_name(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    if is_api_name(text) {
        Ok(text.to_owned())
    } else {
        Err("expected an API name, such as Region__c")
    }
}

impl Flags {
    pub fn are_given(&self) -> bool {
        self.salesforce.is_some()
    }

    /// The org's name, if the flag states one.
    pub fn org(&self) -> Option<&str> {
        self.name_and_url().0
    }

    /// The org's address, as it was given.
    pub fn url(&self) -> &str {
        self.name_and_url().1
    }

    fn name_and_url(&self) -> (Option<&str>, &str) {
        let text = self.salesforce.as_deref().unwrap_or_default();
        let named = text
            .split_once('=')
            .filter(|(name, _)| !name.contains(['/', ':']));
        match named {
            Some((name, url)) => (Some(name), url),
            None => (None, text),
        }
    }

    /// Checks the flags, and calls nobody yet.
    pub(super) fn client(&self) -> Result<Client> {
        let address = Address::parse(self.url())?;
        let login = self.login(&address)?;
        Client::new(
            address,
            login,
            self.salesforce_timeout,
            self.salesforce_reserve,
        )
    }

    fn login(&self, address: &Address) -> Result<Login> {
        let needed = |value: &Option<String>, flag: &str| {
            let value = value
                .as_deref()
                .map(str::trim)
                .filter(|value| !value.is_empty());
            value
                .map(str::to_owned)
                .ok_or_else(|| Error::Setup(format!("this way of signing in needs {flag} too")))
        };
        let client_id = || needed(&self.salesforce_client_id, "--salesforce-client-id");
        let secret = Secret::find(&self.salesforce_secret_file, "GRANTD_SALESFORCE_SECRET");
        let key = Secret::find(&self.salesforce_key_file, "GRANTD_SALESFORCE_KEY");
        let token = Secret::find(&self.salesforce_token_file, "GRANTD_SALESFORCE_TOKEN");
        let audience = self.salesforce_audience.as_deref();
        match (secret, key, token) {
            (Some(secret), None, None) => Ok(Login::ClientCredentials {
                client_id: client_id()?,
                secret,
            }),
            (None, Some(key), None) => Ok(Login::Jwt {
                client_id: client_id()?,
                username: needed(&self.salesforce_username, "--salesforce-username")?,
                audience: audience.unwrap_or(address.audience()).to_owned(),
                key,
            }),
            (None, None, Some(token)) => Ok(Login::Token(token)),
            _ => Err(Error::Setup(
                "--salesforce needs exactly one way to sign in\n  help: pass --salesforce-secret-file, \
                 --salesforce-key-file or --salesforce-token-file, or set the variable that stands for one"
                    .to_owned(),
            )),
        }
    }
}
