//! ApplyModel.

use std::sync::Arc;

use crate::proto::v1::{self, DefinitionOutcome, model::Form};
use crate::service::{Caller, Error, ModelOptions, Result, Service};
use crate::tables::Tables;
use crate::tables::codec::Decoder;
use crate::write::{Applied, Verdict};

pub async fn apply(
    service: Arc<Service>,
    caller: Caller,
    request: v1::ApplyModelRequest,
) -> Result<v1::ApplyModelResponse> {
    let model = request.model.unwrap_or_default();
    let options = ModelOptions {
        prune: request.prune,
        dry_run: request.dry_run,
        create_org: request.create_org,
    };
    let scope = (&request.scope).into();
    let applied = service
        .apply_model(&caller, scope, move || read(&model), options)
        .await?;
    Ok(v1::ApplyModelResponse {
        revision: applied.revision,
        epoch: applied.epoch,
        definitions: applied.definitions.into_iter().map(Into::into).collect(),
        effect: applied.effect.map(Into::into),
    })
}

fn read(model: &v1::Model) -> Result<Tables> {
    let invalid =
        |field: &str, error: String| Error::invalid_argument(format!("model.{field}: {error}"));
    match &model.form {
        None => Err(Error::invalid_argument("model: is empty")),
        Some(Form::Yaml(text)) => {
            let loaded = crate::format::from_yaml(text);
            let loaded = loaded.map_err(|error| invalid("yaml", error.to_string()))?;
            // The caller sees no warnings here, so what is in doubt is refused.
            match loaded.warnings.first() {
                Some(warning) => Err(invalid("yaml", warning.to_string())),
                None => Ok(loaded.tables),
            }
        }
        Some(Form::Checkpoint(bytes)) => {
            let mut decoder = Decoder::default();
            let decoded = decoder.push(bytes).and_then(|()| decoder.finish());
            decoded.map_err(|error| invalid("checkpoint", error.to_string()))
        }
    }
}

impl From<Applied> for v1::AppliedDefinition {
    fn from(applied: Applied) -> Self {
        let outcome = match applied.verdict {
            Verdict::Created => DefinitionOutcome::Created,
            Verdict::Updated => DefinitionOutcome::Updated,
            Verdict::Overwritten => DefinitionOutcome::Overwritten,
            Verdict::Removed => DefinitionOutcome::Removed,
            Verdict::Left => DefinitionOutcome::Left,
        };
        Self {
            r#type: applied.kind.name().to_owned(),
            name: applied.name,
            outcome: outcome.into(),
        }
    }
}
