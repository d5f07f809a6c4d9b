//! The words of a command that name a permission.

use anyhow::Result;

use crate::model::{Permission, spelling};

#[derive(clap::Args)]
pub struct Words {
    /// ACCESS OBJECT, ACCESS OBJECT.FIELD, a user permission, or a setup entity's TYPE NAME.
    /// ACCESS is read, create, edit, delete, view-all, modify-all or view-all-fields
    #[arg(required = true, value_name = "PERMISSION")]
    permission: Vec<String>,
}

impl Words {
    pub fn one(&self) -> Result<Permission<String>> {
        parse(&self.permission.join(" "))
    }

    /// Also takes a list, as in `read,edit Account`.
    pub fn several(&self) -> Result<Vec<Permission<String>>> {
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
