//! Questions about records, put to a server.

use anyhow::{Result, bail};
use tonic::Code;

use super::{Remote, is_refusal, pages};
use crate::client::Connection;
use crate::proto::v1;
use crate::proto::v1::sharing_service_client::SharingServiceClient;

/// How often a list starts again because the org changed between two of its pages.
const FRESH_STARTS: usize = 10;
/// A filter may list many owners.
const MAX_RESPONSE_BYTES: usize = 64 << 20;

impl Remote {
    fn sharing(&self) -> SharingServiceClient<Connection> {
        SharingServiceClient::new(self.connection.clone())
            .max_decoding_message_size(MAX_RESPONSE_BYTES)
    }

    /// Without `needs_paths`, a caller who may only check still gets the decision.
    pub fn explain_record(
        &self,
        mut request: v1::ExplainRecordRequest,
        needs_paths: bool,
    ) -> Result<v1::ExplainRecordResponse> {
        request.scope = Some(self.scope());
        match self.call(self.sharing().explain_record(request.clone())) {
            Err(error) if !needs_paths && is_refusal(&error, Code::PermissionDenied) => {}
            result => return result,
        }
        let decision = self.call(self.sharing().check_record(v1::CheckRecordRequest {
            user: request.user,
            record: request.record,
            action: request.action,
            related: request.related,
            activated: request.activated,
            use_derived_shares: request.use_derived_shares,
            scope: request.scope,
        }))?;
        Ok(v1::ExplainRecordResponse {
            allowed: decision.allowed,
            reason: decision.reason,
            revision: decision.revision,
            missing: decision.missing,
            notes: decision.notes,
            paths: Vec::new(),
        })
    }

    /// Every page, all of one revision, and what the question left out.
    pub fn record_users(
        &self,
        question: &v1::ExplainRecordRequest,
    ) -> Result<(Vec<v1::User>, Vec<String>)> {
        let page = |page_token| {
            self.call(self.sharing().list_users_with_record_access(
                v1::ListUsersWithRecordAccessRequest {
                    record: question.record.clone(),
                    action: question.action,
                    related: question.related.clone(),
                    page_size: i32::MAX,
                    page_token,
                    use_derived_shares: question.use_derived_shares,
                    scope: Some(self.scope()),
                },
            ))
        };
        let Some(all) = pages::read_all(FRESH_STARTS, page)? else {
            bail!(
                "the org changes faster than the list can be read; ask about an export with --from"
            );
        };
        Ok((all.users, all.missing))
    }

    pub fn record_filter(
        &self,
        mut request: v1::GetRecordFilterRequest,
    ) -> Result<v1::GetRecordFilterResponse> {
        request.scope = Some(self.scope());
        self.call(self.sharing().get_record_filter(request))
    }
}
