//! The words of a command that name a permission.

use anyhow::{Context, Result, bail};

use crate::model::{Permission, spelling, standard};
use crate::sharing::RecordAction;

#[derive(clap::Args)]
pub struct Words {
    /// ACCESS OBJECT, ACCESS OBJECT.FIELD, a user permission, or a setup entity's TYPE NAME.
    /// ACCESS is read, create, edit, delete, view-all, modify-all or view-all-fields
    #[arg(required = true, value_name = "PERMISSION")]
    permission: Vec<String>,
}

impl Words {
    pub fn one(&self) -> Result<Permission<String>> {
        match self.labelled() {
            Some(permission) => Ok(permission),
            None => parse(&self.permission.join(" ")),
        }
    }

    /// Setup's label in one argument, which may hold commas. Its capital tells "Edit Tasks" from "edit Tasks".
    fn labelled(&self) -> Option<Permission<String>> {
        let [label] = self.permission.as_slice() else {
            return None;
        };
        let permission = standard::permission_labelled(label)?;
        let is_as_in_setup = label.starts_with(char::is_uppercase);
        is_as_in_setup.then(|| Permission::User(permission.to_owned()))
    }

    /// The words as an action on records, and their object.
    pub fn on_records(&self) -> Result<(RecordAction, String)> {
        let text = self.permission.join(" ");
        let words: Vec<_> = text.split_whitespace().collect();
        match words.as_slice() {
            [action, object] if !object.contains('.') => {
                Ok((record_action(action)?, (*object).to_owned()))
            }
            _ => bail!("with --record, write an action and an object, as in `edit Case`"),
        }
    }

    /// Also takes a list, as in `read,edit Account`.
    pub fn several(&self) -> Result<Vec<Permission<String>>> {
        if let Some(permission) = self.labelled() {
            return Ok(vec![permission]);
        }
        let text = self.permission.join(" ").replace(", ", ",");
        match text.trim().split_once(' ') {
            Some((list, target)) => list
                .split(',')
                .map(|first| parse(&format!("{first} {target}")))
                .collect(),
            None => text.split(',').map(parse).collect(),
        }
    }
}

fn parse(text: &str) -> Result<Permission<String>> {
    Ok(spelling::parse(text)?)
}

pub fn record_action(word: &str) -> Result<RecordAction> {
    RecordAction::parse(word).with_context(|| {
        format!(
            "{word:?} is no action on a record\n  help: use read, edit, delete, transfer or share"
        )
    })
}
