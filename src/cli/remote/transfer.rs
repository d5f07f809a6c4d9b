//! Moves a whole org from and to a server. These calls have no time limit.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::{Refused, Remote};
use crate::cli::progress::Progress;
use crate::format::{self, LoadError};
use crate::model::name;
use crate::proto::v1::import_request::Part;
use crate::proto::v1::{self, DownloadRequest, ImportCommit, ImportFile, ImportRequest};
use crate::snapshot::Snapshot;
use crate::tables::codec::Decoder;

const PIECE_SIZE: usize = 512 << 10;

impl Remote {
    /// One revision of the org, as the server has it.
    pub fn snapshot(&self) -> Result<Snapshot> {
        const DAMAGED: &str = "the server's checkpoint cannot be read";
        let _progress = Progress::new("downloading");
        self.runtime.block_on(async {
            let pieces = self
                .org_service()
                .download(DownloadRequest {
                    scope: Some(self.scope()),
                })
                .await;
            let mut pieces = pieces.map_err(Refused)?.into_inner();
            let mut decoder = Decoder::default();
            let mut epoch = 0;
            let mut revision = 0;
            while let Some(piece) = pieces.message().await.map_err(Refused)? {
                decoder.push(&piece.data).context(DAMAGED)?;
                epoch = piece.epoch;
                revision = piece.revision;
            }
            Ok(Snapshot::new(
                decoder.finish().context(DAMAGED)?,
                epoch,
                revision,
            ))
        })
    }

    /// Sends the files for the server to read, since a merge needs its records.
    pub fn import(
        &self,
        options: v1::ImportOptions,
        paths: &[PathBuf],
    ) -> Result<v1::ImportResponse> {
        let progress = Progress::new("importing");
        let uploads = (0..)
            .zip(paths)
            .map(|(input, path)| list(input, path))
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        let (sender, parts) = mpsc::channel(2);
        let report = progress.reporter();
        let reading = self.runtime.spawn_blocking(move || {
            send(options, &uploads, &*report, |part| {
                sender
                    .blocking_send(ImportRequest { part: Some(part) })
                    .is_ok()
            })
        });
        let response = self
            .runtime
            .block_on(self.org_service().import(ReceiverStream::new(parts)));
        // Where a file could not be read, all that the server can say is that the stream ended early.
        if response
            .as_ref()
            .is_err_and(|status| status.code() == tonic::Code::Cancelled)
            && let Ok(Err(unreadable)) = self.runtime.block_on(reading)
        {
            return Err(unreadable.into());
        }
        Ok(response.map_err(Refused)?.into_inner())
    }
}

#[derive(Clone)]
struct Upload {
    input: u32,
    file: PathBuf,
    /// From the input's [name on the server](name_on_server) down.
    name: String,
}

fn list(input: u32, path: &Path) -> Result<Vec<Upload>, LoadError> {
    let files = format::list_files(path)?;
    if files.is_empty() {
        return Err(LoadError::new("holds no permission data").in_file(&path.to_string_lossy()));
    }
    // The head file of a decomposed set stands for its folder.
    let path = path
        .parent()
        .filter(|_| !files.iter().all(|file| file.starts_with(path)))
        .unwrap_or(path);
    let root = name_on_server(path)
        .map_err(|error| LoadError::from(error).in_file(&path.to_string_lossy()))?;
    let upload = |file: PathBuf| {
        let name: PathBuf = root
            .components()
            .chain(file.strip_prefix(path).unwrap_or(&file).components())
            .collect();
        Upload {
            input,
            name: name.to_string_lossy().into_owned(),
            file,
        }
    };
    Ok(files.into_iter().map(upload).collect())
}

/// An input's own name. A field's file does not say which object it is of, so the object's folder goes before it.
fn name_on_server(path: &Path) -> io::Result<PathBuf> {
    let whole = if path.file_name().is_some() {
        std::path::absolute(path)?
    } else {
        fs::canonicalize(path)?
    };
    let is_in_object = |path: &&Path| {
        let name = name::folded(&path.file_name().unwrap_or_default().to_string_lossy());
        name == "fields" || name.ends_with(".field-meta.xml") || name.ends_with(".field")
    };
    let above = whole
        .ancestors()
        .skip_while(is_in_object)
        .nth(1)
        .unwrap_or(Path::new("/"));
    Ok(whole.strip_prefix(above).unwrap_or(&whole).to_owned())
}

/// Tells `progress` the bytes sent, and how many there are. Stops once `deliver` says that the server has stopped listening.
fn send(
    options: v1::ImportOptions,
    uploads: &[Upload],
    progress: impl Fn(u64, u64),
    deliver: impl Fn(Part) -> bool,
) -> Result<(), LoadError> {
    let total = uploads
        .iter()
        .filter_map(|upload| fs::metadata(&upload.file).ok())
        .map(|file| file.len())
        .sum();
    let mut sent = 0;
    deliver(Part::Options(options));
    for Upload {
        input,
        file: path,
        name,
    } in uploads
    {
        let unreadable = |error: io::Error| LoadError::from(error).in_file(&path.to_string_lossy());
        let mut file = File::open(path).map_err(unreadable)?;
        let mut size = PIECE_SIZE;
        while size == PIECE_SIZE {
            let mut data = Vec::new();
            size = file
                .by_ref()
                .take(PIECE_SIZE as u64)
                .read_to_end(&mut data)
                .map_err(unreadable)?;
            if !deliver(Part::File(ImportFile {
                input: *input,
                path: name.clone(),
                data,
            })) {
                return Ok(());
            }
            sent += size as u64;
            progress(sent, total);
        }
    }
    deliver(Part::Commit(ImportCommit {}));
    Ok(())
}
