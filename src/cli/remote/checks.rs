//! Checks, explanations and lists from a server, in the form that a snapshot gives them.

use anyhow::{Context, Result, bail};
use tonic::Code;

use super::{Remote, is_refusal, pages};
use crate::cli::question::Answer;
use crate::client::Connection;
use crate::model::Permission;
use crate::proto::v1;
use crate::proto::v1::authorization_service_client::AuthorizationServiceClient;
use crate::proto::wire;
use crate::snapshot::{GrantPath, GrantState, ListOptions, Reason};

/// How often a list starts again because the org changed between two of its pages.
const FRESH_STARTS: usize = 3;

impl Remote {
    fn authorization(&self) -> AuthorizationServiceClient<Connection> {
        AuthorizationServiceClient::new(self.connection.clone())
    }

    pub fn explain(
        &self,
        user: &str,
        permission: Permission<String>,
        activated: &[String],
        needs_paths: bool,
    ) -> Result<Answer> {
        let check = v1::Check {
            user: user.to_owned(),
            permission: Some(permission.clone().into()),
            activated: activated.to_vec(),
        };
        let request = v1::ExplainRequest {
            check: Some(check.clone()),
            scope: Some(self.scope()),
        };
        let found = match self.call(self.authorization().explain(request)) {
            Err(error) if !needs_paths && is_refusal(&error, Code::PermissionDenied) => {
                self.check(check)?
            }
            result => result?,
        };
        let paths = found.paths.into_iter().map(path).collect::<Result<_>>()?;
        Ok(Answer {
            permission,
            reason: reason(found.decision.unwrap_or_default()),
            paths,
            notes: found.notes,
        })
    }

    fn check(
        &self,
        v1::Check {
            user,
            permission,
            activated,
        }: v1::Check,
    ) -> Result<v1::ExplainResponse> {
        let request = v1::CheckPermissionRequest {
            user,
            permission,
            activated,
            scope: Some(self.scope()),
        };
        let answer = self.call(self.authorization().check_permission(request))?;
        let decision = v1::Decision {
            allowed: answer.allowed,
            reason: answer.reason,
        };
        Ok(v1::ExplainResponse {
            decision: Some(decision),
            ..Default::default()
        })
    }

    /// With the fields that field permissions give. `None` if the caller lacks the role `check`, or the
    /// server is older than the call.
    pub fn user_access(
        &self,
        user: &str,
        activated: &[String],
    ) -> Result<Option<v1::GetUserAccessResponse>> {
        let request = v1::GetUserAccessRequest {
            user: user.to_owned(),
            activated: activated.to_vec(),
            include_fields: true,
            granted_fields_only: true,
            objects: Vec::new(),
            scope: Some(self.scope()),
        };
        // An admin of a large org holds more fields than fit into the usual 4 MiB.
        let mut client = self.authorization().max_decoding_message_size(usize::MAX);
        match self.call(client.get_user_access(request)) {
            Ok(access) => Ok(Some(access)),
            Err(error) if is_refusal(&error, Code::PermissionDenied) => Ok(None),
            Err(error) if is_refusal(&error, Code::Unimplemented) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Every page, all of one revision, and the server's notes. `None` if the org changes faster than they are read.
    pub fn list(
        &self,
        permission: Permission<&str>,
        options: ListOptions,
    ) -> Result<Option<v1::ListUsersWithPermissionResponse>> {
        let page = |page_token| {
            self.call(self.authorization().list_users_with_permission(
                v1::ListUsersWithPermissionRequest {
                    permission: Some(permission.owned().into()),
                    page_size: i32::MAX,
                    page_token,
                    include_inactive: options.include_inactive,
                    include_session_based: options.include_session_based,
                    scope: Some(self.scope()),
                },
            ))
        };
        pages::read_all(FRESH_STARTS, page)
    }
}

/// A reason that this version does not know is a plain denial.
fn reason(decision: v1::Decision) -> Reason {
    match decision.reason() {
        _ if decision.allowed => Reason::Granted,
        v1::Reason::UnknownUser => Reason::UnknownUser,
        v1::Reason::InactiveUser => Reason::InactiveUser,
        v1::Reason::UnknownName => Reason::UnknownName,
        v1::Reason::NoObjectAccess => Reason::NoObjectAccess,
        v1::Reason::ReadOnlyField => Reason::ReadOnlyField,
        _ => Reason::NotGranted,
    }
}

fn path(path: v1::GrantPath) -> Result<GrantPath> {
    let state = match path.state() {
        v1::GrantState::Active => GrantState::Active,
        v1::GrantState::Muted => GrantState::Muted,
        v1::GrantState::Expired => GrantState::Expired,
        v1::GrantState::Unlicensed => GrantState::Unlicensed,
        v1::GrantState::NotActivated => GrantState::NotActivated,
        v1::GrantState::Revoked => GrantState::Revoked,
        v1::GrantState::UserInactive => GrantState::UserInactive,
        v1::GrantState::Unspecified => bail!("the server's answer needs a newer grantd"),
    };
    let permission = wire::permission(&path.permission)
        .ok()
        .map(|permission| permission.owned());
    let stated = |text: String| Some(text).filter(|text| !text.is_empty());
    Ok(GrantPath {
        permission: permission.context("the server's answer needs a newer grantd")?,
        state,
        profile: stated(path.profile),
        group: stated(path.group),
        permission_set: path.permission_set,
        implied_by: stated(path.implied_by),
        muted_by: stated(path.muted_by),
        expires: path.expire_time.map(wire::millis),
    })
}
