//! What an org says about one of its types.

use serde::Deserialize;

use crate::model::name;

#[derive(Deserialize)]
pub struct Describe {
    pub queryable: bool,
    pub fields: Vec<Field>,
}

#[derive(Deserialize)]
pub struct Field {
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
}

impl Describe {
    /// Finds a field in any letter case.
    pub fn field(&self, wanted: &str) -> Option<&Field> {
        let mut fields = self.fields.iter();
        fields.find(|field| name::same(&field.name, wanted))
    }
}
