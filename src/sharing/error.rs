//! Why a question about records has no answer.

/// Why a question about records has no answer. Treat it as a denial.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SharingError {
    /// The org's sharing configuration is broken in a way that could widen access.
    #[error("{0}")]
    Configuration(String),
    /// The question is malformed.
    #[error("{0}")]
    Request(String),
    /// The question or its answer is past a limit.
    #[error("{0}")]
    TooLarge(String),
}
