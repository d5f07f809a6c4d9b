//! The words of a command that name a permission.

use anyhow::Result;

use crate::model::{Permission, spelling, standard};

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
