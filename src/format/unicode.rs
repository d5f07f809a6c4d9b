//! Small files written by hand, where a guessed code page would change a name or a secret.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytes;

use super::error::{LoadError, Result};
use super::limits::in_mib;

/// The text of UTF-8, or of UTF-16 with a byte-order mark, as PowerShell writes it.
pub fn read_unicode(source: impl Read, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    DecodeReaderBytes::new(source)
        .take(limit + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(LoadError::new(format!("is larger than {}", in_mib(limit))));
    }
    let text = std::str::from_utf8(&bytes).map_err(|error| {
        let valid = bytes.get(..error.valid_up_to()).unwrap_or_default();
        let line = memchr::memchr_iter(b'\n', valid).count() + 1;
        LoadError::new(format!("line {line} is not valid UTF-8")).help("save it as UTF-8")
    })?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
