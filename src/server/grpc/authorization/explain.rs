//! Explain.

use tonic::Status;

use super::Question;
use crate::proto::v1::{self, Scope};
use crate::proto::wire;
use crate::server::Asking;

impl Question for v1::ExplainRequest {
    type Answer = v1::ExplainResponse;

    fn scope(&self) -> Option<&Scope> {
        self.scope.as_ref()
    }

    fn answer(&self, asking: &Asking<'_>) -> Result<Self::Answer, Status> {
        let check = wire::check(wire::required("check", &self.check)?);
        let (user, permission, activated) = check.map_err(|fault| fault.within("check"))?;
        let explanation = asking
            .snapshot
            .explain(user, permission, activated, &asking.clock);
        Ok(Self::Answer {
            revision: asking.snapshot.revision(),
            ..explanation.into()
        })
    }
}
