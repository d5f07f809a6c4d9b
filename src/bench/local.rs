//! A server of the load test's own, for when no other is named.

use std::env;
use std::fs::{self, File};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use tempfile::TempDir;

use super::Target;
use crate::client::Credentials;
use crate::org::{DEFAULT_ORG, beginning};
use crate::store::{Embedded, Store};
use crate::tables::Tables;

const START_TIMEOUT: Duration = Duration::from_secs(300);

/// `grantd serve` on loopback, with a store in a temporary folder. Both go when it is dropped.
pub struct LocalServer {
    process: Child,
    folder: TempDir,
}

impl LocalServer {
    pub fn start(tables: &Tables) -> Result<(Self, Target)> {
        let folder = TempDir::new()?;
        let store = folder.path().join("store");
        Embedded::open(&store)?.create(&beginning(DEFAULT_ORG), tables)?;
        let mut command = Command::new(env::current_exe()?);
        command
            .args([
                "serve",
                "--listen",
                "127.0.0.1:0",
                "--http",
                "127.0.0.1:0",
                "--store",
            ])
            .arg(store);
        // Those of a deployment could point it at real files, stores and ports.
        for (name, _) in
            env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("GRANTD_"))
        {
            command.env_remove(name);
        }
        command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(File::create(folder.path().join("log"))?);
        let mut server = Self {
            process: command.spawn().context("cannot start a server")?,
            folder,
        };
        let address = server.wait_until_ready()?.parse()?;
        let pid = Some(server.process.id());
        Ok((
            server,
            Target {
                address,
                credentials: Credentials::default(),
                org: None,
                pid,
            },
        ))
    }

    /// Gives the address that the server chose.
    fn wait_until_ready(&mut self) -> Result<String> {
        let start = Instant::now();
        loop {
            let has_exited = self.process.try_wait()?.is_some();
            let log = fs::read_to_string(self.folder.path().join("log"))?;
            if has_exited || start.elapsed() > START_TIMEOUT {
                bail!("the server did not start:\n{log}");
            }
            if let Some((_, rest)) = log.split_once("serving gRPC on ")
                && let Some((address, rest)) = rest.split_once(['\n', '"', ' '])
                && rest.contains("ready")
            {
                return Ok(address.to_owned());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Drop for LocalServer {
    fn drop(&mut self) {
        // Either fails only when the process is already gone.
        drop(self.process.kill());
        drop(self.process.wait());
    }
}
