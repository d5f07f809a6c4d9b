//! Keeps a fault in sharing configuration from stopping the load, since object and field permissions
//! do not depend on it.

use crate::format::context::FileContext;
use crate::format::error::{LoadError, Result};
use crate::format::files::{FileType, file_name};
use crate::format::rows::{FileRows, InputRow, InputValue, Role};
use crate::format::warnings::Topic;
use crate::model::schema::sharing_fault;
use crate::model::{Kind, name};

const LEFT_OUT: Topic = Topic::sharing_fault(
    "a file of sharing configuration cannot be read, so it grants nothing",
    "repair it, or retrieve it again",
);
const FAILS_RECORD_CALLS: Topic = Topic::sharing_fault(
    "a file of roles or restriction rules cannot be read, so every call about records fails",
    "repair it, or retrieve it again",
);

/// What stands for a file whose reading failed. Unless the file holds nothing but sharing
/// configuration, the error stays.
pub fn set_aside(error: LoadError, read: &FileRows, context: &FileContext<'_>) -> Result<FileRows> {
    let kinds = match (context.found.file_type, context.hint()) {
        (FileType::Sharing(kind), _) => vec![kind],
        (FileType::Permissions | FileType::Metadata | FileType::Yaml, _) => return Err(error),
        _ if !read.tables.is_empty() => read.tables.clone(),
        (_, Some(hint)) if hint.is_exact => vec![hint.kind],
        _ => return Err(error),
    };
    if read.is_export || !kinds.iter().all(|kind| kind.is_for_sharing()) {
        return Err(error);
    }
    let mut file = FileRows::new(&read.name);
    file.is_data = true;
    let message = error.to_string();
    let cause = message.lines().next().unwrap_or_default();
    // Without a role, a restriction rule that is meant for its users might not match them.
    if kinds.contains(&Kind::RestrictionRule) || kinds.contains(&Kind::UserRole) {
        let name = file_name(&context.found.path);
        let name = name.get(..name.floor_char_boundary(name::MAX_LENGTH));
        let fault = InputRow::new(Kind::SharingFault, Role::Whole, 0)
            .named(name.unwrap_or_default())
            .with(sharing_fault::MESSAGE, InputValue::Text(cause));
        file.add_stored(&fault)?;
        file.warn(FAILS_RECORD_CALLS, 0, || cause.to_owned());
    } else {
        file.warn(LEFT_OUT, 0, || cause.to_owned());
    }
    Ok(file)
}
