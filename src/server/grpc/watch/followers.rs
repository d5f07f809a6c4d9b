//! The calls of WatchService that are about its streams.

use std::sync::Arc;

use crate::proto::v1;
use crate::service::{Caller, Error, FollowerStatus, Progress, Result, Service, org_name};

pub async fn acknowledge(
    service: Arc<Service>,
    caller: Caller,
    request: v1::AcknowledgeRequest,
) -> Result<v1::AcknowledgeResponse> {
    if request.watcher_id == 0 {
        return Err(Error::invalid_argument("watcher_id: is missing"));
    }
    let mut copies = Vec::new();
    for copy in &request.copies {
        let Some(position) = &copy.position else {
            return Err(Error::invalid_argument("copies: lacks a position"));
        };
        let progress = Progress {
            mark: Some(position.mark()),
            is_acknowledged: true,
            is_refusing: copy.refusing,
        };
        copies.push((org_name(&position.org), progress));
    }
    service.acknowledge(&caller, request.watcher_id, &copies)?;
    Ok(v1::AcknowledgeResponse {})
}

pub async fn list(
    service: Arc<Service>,
    caller: Caller,
    request: v1::ListFollowersRequest,
) -> Result<v1::ListFollowersResponse> {
    let only_org = Some(request.org.as_str()).filter(|org| !org.is_empty());
    let (page, next) = service.list_followers(&caller, only_org, &request.page_token)?;
    Ok(v1::ListFollowersResponse {
        followers: page.into_iter().map(describe).collect(),
        next_page_token: next.unwrap_or_default(),
    })
}

pub async fn reset(
    service: Arc<Service>,
    caller: Caller,
    _: v1::ResetFollowersRequest,
) -> Result<v1::ResetFollowersResponse> {
    let duration = service.reset_followers(&caller)?;
    Ok(v1::ResetFollowersResponse {
        duration: duration.try_into().ok(),
    })
}

fn describe(status: FollowerStatus) -> v1::Follower {
    let position = match status.progress.mark {
        Some(mark) => v1::WatchPosition::of(&status.org, mark),
        None => v1::WatchPosition {
            org: status.org,
            ..v1::WatchPosition::default()
        },
    };
    v1::Follower {
        name: status.follower.name.clone(),
        version: status.follower.version.clone(),
        caller: status.follower.caller.clone(),
        position: Some(position),
        lag: status.lag,
        acknowledged: status.progress.is_acknowledged,
        refusing: status.progress.is_refusing,
    }
}
