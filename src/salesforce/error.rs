//! What can go wrong between grantd and an org, and whether trying again can help.

use std::fmt;

use serde::Deserialize;

use crate::format::LoadError;

/// How much of the org's own words a message repeats.
const QUOTED_LENGTH: usize = 300;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The flags, a secret's file, the address or the org's certificate.
    #[error("{0}")]
    Setup(String),
    #[error("cannot sign in to Salesforce: {0}")]
    SignIn(String),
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
    #[error(
        "the integration user cannot read {0}\n  help: give it API Enabled and View Setup and Configuration"
    )]
    Hidden(String),
    #[error(transparent)]
    Records(#[from] LoadError),
}

impl Error {
    /// Whether the same call may succeed in a moment.
    pub(super) fn is_fleeting(&self) -> bool {
        match self {
            Self::Unreachable(_) | Self::BadAnswer(_) => true,
            Self::Refused(refusal) => refusal.is_fleeting(),
            _ => false,
        }
    }

    /// Whether it can pass with nobody doing anything about it.
    pub fn may_pass(&self) -> bool {
        self.is_fleeting() || self.is_limit() || matches!(self, Self::Unsettled(_))
    }

    pub fn is_limit(&self) -> bool {
        matches!(self, Self::Allowance { .. })
            || matches!(self, Self::Refused(refusal) if refusal.is_limit())
    }

    /// The `cause` label of the metric.
    pub fn cause(&self) -> &'static str {
        match self {
            Self::Setup(_) | Self::SignIn(_) => "sign_in",
            Self::Allowance { .. } => "api_limit",
            Self::Refused(refusal) if refusal.is_limit() => "api_limit",
            Self::Refused(refusal) if refusal.is_fleeting() => "unavailable",
            Self::Unreachable(_) => "unavailable",
            Self::Refused(_) | Self::Hidden(_) => "refused",
            Self::BadAnswer(_) | Self::TooLarge(_) | Self::Records(_) => "bad_answer",
            Self::Unsettled(_) => "unsettled",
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
#[derive(Debug, Default, Deserialize, thiserror::Error)]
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
        let clean = |text: String| {
            let text = if secret.is_empty() {
                text
            } else {
                text.replace(secret, "[secret]")
            };
            // An error in a query repeats the query first, and gives the cause last.
            let excess = text.chars().count().saturating_sub(QUOTED_LENGTH);
            text.chars()
                .skip(excess)
                .map(|character| {
                    if character.is_control() {
                        ' '
                    } else {
                        character
                    }
                })
                .collect()
        };
        Self {
            status,
            code: clean(said.code),
            message: clean(said.message),
        }
    }

    pub(super) fn is_limit(&self) -> bool {
        self.code == "REQUEST_LIMIT_EXCEEDED"
    }

    pub(super) fn is_fleeting(&self) -> bool {
        // The limit on long calls at one time shares its code with the daily limit.
        let is_crowded = self.is_limit() && self.message.to_lowercase().contains("concurrent");
        matches!(self.status, 408 | 420 | 429 | 500..) || self.code == "QUERY_TIMEOUT" || is_crowded
    }

    /// Whether the org has no such type, or none for this user.
    pub(super) fn hides_type(&self) -> bool {
        matches!(self.code.as_str(), "INVALID_TYPE" | "NOT_FOUND")
            || self.code.starts_with("INSUFFICIENT_ACCESS")
    }

    /// Whether the org will never run the query as it is written.
    pub(super) fn rejects_query(&self) -> bool {
        self.status == 400 && !self.is_fleeting() && self.code != "INVALID_QUERY_LOCATOR"
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Salesforce answered {}", self.status)?;
        [&self.code, &self.message]
            .into_iter()
            .filter(|text| !text.is_empty())
            .try_for_each(|text| write!(f, ": {text}"))
    }
}
