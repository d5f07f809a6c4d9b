//! The files of an import, on their way from a stream to the file readers.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;
use tokio::fs::{self, File};
use tokio::io::AsyncWriteExt;

use crate::format::{self, DateOrder, Options};
use crate::proto::v1::import_request::Part;
use crate::proto::v1::{ImportFile, ImportOptions, ImportRequest};
use crate::server::grpc::framing::{self, Messages};
use crate::service::Error;
use crate::tables::Tables;
use crate::write::WriteError;

const MAX_BYTES: usize = 4 << 30;
const MAX_FILES: usize = 500_000;
const MAX_PATH: usize = 1_024;
/// How long a caller may go without sending anything.
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);

async fn next(parts: &mut Messages) -> Result<Part, Error> {
    let stalled = |_| {
        Error::deadline_exceeded(format!(
            "nothing arrived for {} seconds",
            IDLE_TIMEOUT.as_secs()
        ))
    };
    let message = tokio::time::timeout(IDLE_TIMEOUT, framing::next::<ImportRequest>(parts))
        .await
        .map_err(stalled)??;
    // A cancelled stream ends just as a finished one does, and half of an import may lack what limits access.
    let message = message.ok_or_else(|| {
        Error::cancelled("the stream ended before `commit`, so nothing was imported")
    })?;
    message.part.ok_or_else(out_of_order)
}

fn out_of_order() -> Error {
    Error::invalid_argument("send `options`, then at least one `file`, then `commit`")
}

pub async fn options(parts: &mut Messages) -> Result<ImportOptions, Error> {
    if let Part::Options(options) = next(parts).await? {
        Ok(options)
    } else {
        Err(out_of_order())
    }
}

fn reading_options(options: &ImportOptions) -> Result<Options, Error> {
    fn parse<T, E>(
        field: &str,
        text: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        let unknown = |_| {
            Error::invalid_argument(format!(
                "options.{field}: is not a value that --{} takes",
                field.replace('_', "-")
            ))
        };
        (!text.is_empty())
            .then(|| parse(text))
            .transpose()
            .map_err(unknown)
    }
    Ok(Options {
        date_order: parse("date_order", &options.date_order, |text| {
            text.parse::<DateOrder>()
        })?,
        encoding: parse("encoding", &options.encoding, format::parse_encoding)?,
        accept_50000_rows: options.accept_50000_rows,
        accept_lost_tables: options.accept_lost_tables,
        drop_extra_columns: options.drop_extra_columns,
        ..Options::default()
    })
}

fn cannot_keep(error: io::Error) -> Error {
    use io::ErrorKind::{AlreadyExists, InvalidFilename, IsADirectory, NotADirectory};
    match error.kind() {
        AlreadyExists | NotADirectory | IsADirectory => {
            Error::invalid_argument("file.path: comes twice, or as both file and folder")
        }
        InvalidFilename => Error::invalid_argument("file.path: has a part that is too long"),
        _ => Error::resource_exhausted(format!(
            "the server cannot keep the files beside its store: {error}"
        )),
    }
}

pub struct Upload {
    /// Holds a numbered folder for each input.
    scratch: TempDir,
    inputs: Vec<PathBuf>,
    options: Options,
}

impl Upload {
    /// Takes files up to the `commit`.
    pub async fn receive(
        scratch: io::Result<TempDir>,
        options: &ImportOptions,
        parts: &mut Messages,
    ) -> Result<Self, Error> {
        let mut upload = Self {
            scratch: scratch.map_err(cannot_keep)?,
            inputs: Vec::new(),
            options: reading_options(options)?,
        };
        let mut open: Option<(PathBuf, File)> = None;
        let mut bytes = 0;
        let mut files = 0;
        loop {
            let piece = match next(parts).await? {
                Part::File(piece) => piece,
                Part::Commit(_) if files > 0 => return Ok(upload),
                _ => return Err(out_of_order()),
            };
            let path = upload.place(&piece)?;
            let continued = open.take().filter(|(open, _)| *open == path);
            bytes += piece.data.len();
            files += usize::from(continued.is_none());
            if bytes > MAX_BYTES || files > MAX_FILES {
                let message = format!(
                    "an import takes at most {} GiB and {MAX_FILES} files",
                    MAX_BYTES >> 30
                );
                return Err(Error::resource_exhausted(message));
            }
            let file = append(continued.map(|(_, file)| file), &path, &piece.data)
                .await
                .map_err(cannot_keep)?;
            open = Some((path, file));
        }
    }

    /// Where a piece's file goes, which is never outside the scratch folder.
    fn place(&mut self, piece: &ImportFile) -> Result<PathBuf, Error> {
        let is_plain = |part: &str| !["", ".", ".."].contains(&part) && !part.contains('\0');
        if piece.path.len() > MAX_PATH || !piece.path.split('/').all(is_plain) {
            let message = format!(
                "file.path: must be relative, without \".\" or \"..\", and at most {MAX_PATH} bytes"
            );
            return Err(Error::invalid_argument(message));
        }
        // The space keeps a lone field's file from taking this folder for its object.
        let folder = self.scratch.path().join(format!("input {}", piece.input));
        let root = folder.join(piece.path.split('/').next().unwrap_or_default());
        if piece.input as usize == self.inputs.len() {
            self.inputs.push(root);
        } else if self.inputs.get(piece.input as usize) != Some(&root) {
            return Err(Error::invalid_argument(
                "file.input: must count up from 0, with one file or one folder for each",
            ));
        }
        Ok(folder.join(&piece.path))
    }

    /// The records that `replace` the `current` ones or are merged into them, and the warnings.
    pub fn load(
        &self,
        current: &Tables,
        replace: bool,
    ) -> Result<(Tables, Vec<String>), WriteError> {
        let loaded = format::load(
            &self.inputs,
            &Options {
                base: (!replace).then(|| current.clone()),
                previous: replace.then(|| current.clone()),
                ..self.options.clone()
            },
        );
        let loaded =
            loaded.map_err(|error| WriteError::invalid_input(self.as_sent(&error.to_string())))?;
        // A file of rules that was left out may have held a revoke, so the caller must hear of it.
        let warnings = loaded.warnings.iter().chain(&loaded.sharing_faults);
        let warnings = warnings.map(|warning| self.as_sent(&warning.to_string()));
        Ok((loaded.tables, warnings.collect()))
    }

    /// Makes a message name files as the caller did.
    fn as_sent(&self, message: &str) -> String {
        let scratch = format!("{}/", self.scratch.path().display());
        let mut parts = message.split(&scratch);
        let start = parts.next();
        start
            .into_iter()
            .chain(parts.map(|part| part.split_once('/').map_or(part, |(_input, rest)| rest)))
            .collect()
    }
}

async fn append(open: Option<File>, path: &Path, data: &[u8]) -> io::Result<File> {
    let mut file = match open {
        Some(file) => file,
        None => {
            fs::create_dir_all(path.parent().unwrap_or(path)).await?;
            File::create_new(path).await?
        }
    };
    file.write_all(data).await?;
    // Tokio writes in the background, and reports a full disk only here.
    file.flush().await?;
    Ok(file)
}
