//! What a fault in the store means for the caller.

use crate::store::StoreError;
use crate::write::WriteError;

/// Tells the operator of a fault in the store, and words it for the caller.
pub fn failure(org: &str, error: StoreError) -> WriteError {
    let refusal = match error {
        StoreError::NoOrg => {
            return WriteError::not_found(format!("there is no org {org:?} in the store"));
        }
        StoreError::OrgExists => {
            return WriteError::duplicate(format!("the org {org:?} exists already"));
        }
        StoreError::Conflict | StoreError::Compacted => {
            return WriteError::stale(format!("{error}; try again"));
        }
        StoreError::Full(_) => WriteError::full(error.to_string()),
        StoreError::Locked | StoreError::Displaced | StoreError::Io(_) | StoreError::Refused(_) => {
            WriteError::unavailable(error.to_string())
        }
        StoreError::Damaged(_) | StoreError::Unsupported(_) => {
            WriteError::internal(error.to_string())
        }
    };
    tracing::error!(org, "{refusal}");
    metrics::counter!("grantd_store_errors_total").increment(1);
    refusal
}
