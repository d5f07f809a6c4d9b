//! What can go wrong between grantd and an org, and whether trying again can help.

use std::fmt;

use serde::Deserialize;

use crate::format::LoadError;
use crate::model::Kind;
use crate::sharing::SharingError;

/// How much of the org's own words a message repeats.
const QUOTED_LENGTH: usize = 300;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The flags, a secret's file, the address or the org's certificate.
    #[error("{0}")]
    Setup(String),
    #[error("cannot sign in to Salesforce: {0}")]
    SignIn(String),
    /// The token endpoint failed for a reason of its own, so the credentials may well be right.
    #[error("cannot sign in to Salesforce just now: {0}")]
    SignInUnavailable(Refusal),
    #[error("cannot reach Salesforce: {0}")]
    Unreachable(String),
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(
        "the org has used {used} of its {limit} API calls of the last 24 hours, and the rest are left to others\n  \
         help: wait, or lower --salesforce-reserve"
    )]
    Allowance { used: u64, limit: u64 },
    #[error("Salesforce's answer cannot be used: {0}")]
    BadAnswer(String),
    #[error("Salesforce's answer is too large: {0}")]
    TooLarge(String),
    #[error("the org kept changing while it was read: {0}")]
    Unsettled(String),
    #[error("rows of {0} went missing: the org announces more than it sends")]
    Incomplete(Kind),
    #[error(
        "the integration user cannot read {0}\n  help: give it API Enabled and View Setup and Configuration"
    )]
    Hidden(String),
    #[error("the integration user cannot read {0}.{1}")]
    HiddenColumn(Kind, &'static str),
    /// A table that the pull cannot do without.
    #[error("cannot read {0}: {1}")]
    InTable(Kind, Box<Error>),
    #[error(transparent)]
    Records(#[from] LoadError),
    #[error(transparent)]
    Sharing(#[from] SharingError),
}

impl Error {
    /// Whether the same call may succeed in a moment.
    pub(super) fn is_fleeting(&self) -> bool {
        match self {
            Self::Unreachable(_) | Self::BadAnswer(_) => true,
            Self::Refused(refusal) => refusal.is_fleeting(),
            Self::SignInUnavailable(refusal) => !refusal.is_limit(),
            _ => false,
        }
    }

    /// Whether it can pass with nobody doing anything about it.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::InTable(_, error) => error.may_pass(),
            Self::Unsettled(_) | Self::Incomplete(_) => true,
            _ => self.is_fleeting() || self.is_limit(),
        }
    }

    pub fn is_limit(&self) -> bool {
        match self {
            Self::Allowance { .. } => true,
            Self::Refused(refusal) | Self::SignInUnavailable(refusal) => refusal.is_limit(),
            _ => false,
        }
    }

    /// Whether any other call would fail too, so that it says nothing about what was asked for.
    pub(super) fn stops_every_call(&self) -> bool {
        match self {
            Self::Setup(_) | Self::SignIn(_) | Self::SignInUnavailable(_) => true,
            Self::Refused(refusal) if refusal.status == 401 => true,
            _ => self.is_limit(),
        }
    }

    /// Whether the org has no such type, or none for this user.
    pub(super) fn hides_type(&self) -> bool {
        match self {
            Self::Hidden(_) => true,
            Self::Refused(refusal) => refusal.hides_type(),
            _ => false,
        }
    }

    /// Whether the org has the type, and will not run the query as it is written.
    pub(super) fn rejects_query(&self) -> bool {
        matches!(self, Self::Refused(refusal) if refusal.rejects_query())
    }

    /// The `cause` label of the metric.
    pub fn cause(&self) -> &'static str {
        match self {
            Self::Setup(_) | Self::SignIn(_) => "sign_in",
            Self::Allowance { .. } => "api_limit",
            Self::Refused(_) | Self::SignInUnavailable(_) if self.is_limit() => "api_limit",
            Self::Refused(refusal) if refusal.is_fleeting() => "unavailable",
            Self::Unreachable(_) | Self::SignInUnavailable(_) => "unavailable",
            Self::Refused(_) | Self::Hidden(_) | Self::HiddenColumn(..) => "refused",
            Self::BadAnswer(_)
            | Self::TooLarge(_)
            | Self::Incomplete(_)
            | Self::Records(_)
            | Self::Sharing(_) => "bad_answer",
            Self::Unsettled(_) => "unsettled",
            Self::InTable(_, error) => error.cause(),
        }
    }
}

impl From<serde_json::Error> for Error {
    /// The parser's own message may quote the text, which may hold a token.
    fn from(error: serde_json::Error) -> Self {
        let fault = if error.is_eof() {
            "is cut off"
        } else {
            "is not the JSON that was expected"
        };
        Self::BadAnswer(format!(
            "it {fault} at line {}, column {}",
            error.line(),
            error.column()
        ))
    }
}

/// An answer with an error status, from the REST API or from the token endpoint.
#[derive(Clone, Debug, Default, Deserialize, thiserror::Error)]
#[serde(default)]
pub struct Refusal {
    #[serde(skip)]
    pub status: u16,
    #[serde(rename = "errorCode", alias = "error")]
    code: String,
    #[serde(alias = "error_description")]
    message: String,
}

impl Refusal {
    /// `secret` is what the request was authorized with. It is blanked where the answer repeats it.
    pub(super) fn new(status: u16, body: &[u8], secret: &str) -> Self {
        let listed = serde_json::from_slice::<Vec<Self>>(body)
            .ok()
            .and_then(|list| list.into_iter().next());
        let said = listed
            .or_else(|| serde_json::from_slice(body).ok())
            .unwrap_or_default();
        Self::with_words(status, &said.code, &said.message, secret)
    }

    pub(super) fn with_words(status: u16, code: &str, message: &str, secret: &str) -> Self {
        Self {
            status,
            code: quotable(code, secret),
            message: quotable(message, secret),
        }
    }

    fn is_limit(&self) -> bool {
        // The limit on sign-ins may come under the code of a wrong secret, so the words count too.
        matches!(
            self.code.as_str(),
            "REQUEST_LIMIT_EXCEEDED" | "rate_limit_exceeded"
        ) || self.message.to_lowercase().contains("login rate exceeded")
    }

    /// Whether the token endpoint blames itself. It answers 400 for that as for a wrong secret.
    pub(super) fn is_passing_sign_in_error(&self) -> bool {
        let is_own_fault = matches!(
            self.code.as_str(),
            "unknown_error" | "server_error" | "temporarily_unavailable"
        );
        is_own_fault || self.is_limit() || self.is_fleeting()
    }

    pub(super) fn is_fleeting(&self) -> bool {
        // The limit on long calls at one time shares its code with the daily limit.
        let is_crowded = self.is_limit() && self.message.to_lowercase().contains("concurrent");
        matches!(self.status, 408 | 420 | 429 | 500..) || self.code == "QUERY_TIMEOUT" || is_crowded
    }

    fn hides_type(&self) -> bool {
        matches!(self.code.as_str(), "INVALID_TYPE" | "NOT_FOUND")
            || self.code.starts_with("INSUFFICIENT_ACCESS")
    }

    fn rejects_query(&self) -> bool {
        self.status == 400
            && !self.is_fleeting()
            && !self.hides_type()
            && self.code != "INVALID_QUERY_LOCATOR"
    }
}

/// The org's words without the secret and without control characters, and not too many of them.
fn quotable(text: &str, secret: &str) -> String {
    let mut text = text.replace(char::is_control, " ");
    if !secret.is_empty() {
        text = text.replace(&secret.replace(char::is_control, " "), "[secret]");
    }
    // An error in a query repeats the query first, and gives the cause last.
    let excess = text.chars().count().saturating_sub(QUOTED_LENGTH);
    text.chars().skip(excess).collect()
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Salesforce answered {}", self.status)?;
        for text in [&self.code, &self.message] {
            if !text.is_empty() {
                write!(f, ": {text}")?;
            }
        }
        Ok(())
    }
}
