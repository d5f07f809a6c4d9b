//! Applying a model to an org, or creating an org from one.

use std::sync::Arc;

use super::Service;
use super::caller::{Caller, Role, org_name};
use super::error::Result;
use super::scope::Scope;
use crate::insight;
use crate::org::Import;
use crate::tables::Tables;
use crate::write::{Applied, Class, apply_model};

#[derive(Clone, Copy)]
pub struct ModelOptions {
    pub prune: bool,
    pub dry_run: bool,
    pub create_org: bool,
}

#[derive(Default)]
pub struct AppliedModel {
    /// After a dry run, the revision that the model was tried on.
    pub revision: u64,
    pub epoch: u64,
    pub definitions: Vec<Applied>,
    pub effect: Option<insight::Effect>,
}

impl Service {
    /// `read` parses the model, which is long work and comes after the caller's role is checked.
    pub async fn apply_model(
        self: &Arc<Self>,
        caller: &Caller,
        scope: Scope<'_>,
        read: impl FnOnce() -> Result<Tables> + Send + 'static,
        options: ModelOptions,
    ) -> Result<AppliedModel> {
        self.authorize(caller, Role::Write, scope.org)?;
        self.check_is_in_service()?;
        let model = self.run_in_turn(caller, scope.org, read).await?;
        if options.create_org
            && self.orgs.get(scope.org).is_none()
            && let Some(created) = self
                .create_from(caller, scope.org, model.clone(), options)
                .await?
        {
            return Ok(created);
        }

        let writer = self.writer(caller, scope).await?;
        let import = Import {
            dry_run: options.dry_run,
            ..Import::default()
        };
        let make = move |current: &Tables| apply_model(current, &model, options.prune);
        let imported = writer
            .replace_records(import, "apply a model", make)
            .await?;
        let mut applied = AppliedModel {
            revision: imported.after.revision(),
            epoch: imported.after.epoch(),
            definitions: imported.report,
            effect: None,
        };
        if options.dry_run {
            applied.revision = imported.before.revision();
            applied.effect = writer.effect(imported.before, imported.after).await?;
        }
        Ok(applied)
    }

    /// `None` where another caller has just created the org.
    async fn create_from(
        &self,
        caller: &Caller,
        name: &str,
        model: Tables,
        options: ModelOptions,
    ) -> Result<Option<AppliedModel>> {
        let orgs = self.orgs.clone();
        let own_name = org_name(name).to_owned();
        let create = move || {
            let (tables, definitions) = apply_model(&Tables::default(), &model, false)?;
            let mut applied = AppliedModel {
                definitions,
                ..AppliedModel::default()
            };
            if options.dry_run {
                crate::org::check_name(&own_name)?;
                return Ok(Some(applied));
            }
            let snapshot = match orgs.create_with(&own_name, tables) {
                Err(error) if error.class == Class::AlreadyExists => return Ok(None),
                created => created?.snapshot(),
            };
            if let Some(snapshot) = snapshot {
                applied.revision = snapshot.revision();
                applied.epoch = snapshot.epoch();
            }
            Ok(Some(applied))
        };
        let created = self.run_in_turn(caller, name, create).await?;
        if let Some(created) = created.as_ref().filter(|_| !options.dry_run) {
            caller.wrote(created.revision, "create the org from a model".into());
        }
        Ok(created)
    }
}
