//! Starts the built binary and talks to it.

pub mod pki;
pub mod postgres;

use std::ffi::OsStr;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use grantd::proto::v1::authorization_service_client::AuthorizationServiceClient;
use rustix::process::Pid;
pub use rustix::process::Signal;
use tempfile::TempDir;
use tonic::transport::{Channel, Endpoint};

/// Long enough for a debug build on a loaded machine. Only a failing test waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// The binary, shielded from the `GRANTD_*` variables of whoever runs the tests.
pub fn grantd() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_grantd"));
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("GRANTD_"))
    {
        command.env_remove(name);
    }
    postgres::without_libpq_variables(&mut command).stdin(Stdio::null());
    command
}

/// Blocks until `condition` holds.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Replaces a file in one step, as a careful operator does.
pub fn replace(path: &Path, content: impl AsRef<[u8]>) {
    let draft = tempfile::NamedTempFile::new_in(path.parent().unwrap()).unwrap();
    fs::write(&draft, content).unwrap();
    draft.persist(path).unwrap();
}

/// A `grantd serve` on free loopback ports, killed when dropped.
pub struct Server {
    /// `HOST:PORT` of gRPC.
    pub address: String,
    /// `HOST:PORT` of HTTP.
    pub http: String,
    process: Child,
    folder: TempDir,
}

impl Server {
    /// Serves an org written in YAML, and waits until it is ready.
    pub fn from_yaml(org: &str) -> Self {
        Self::from_yaml_with(org, [""; 0])
    }

    /// The same, with more arguments.
    pub fn from_yaml_with(
        org: &str,
        arguments: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Self {
        let folder = TempDir::new().unwrap();
        let file = folder.path().join("org.yaml");
        fs::write(&file, org).unwrap();
        Self::launch(
            folder,
            Self::command(arguments).arg("--from").arg(file),
            None,
        )
        .ready()
    }

    /// Runs `grantd serve` with these arguments, and waits until it is ready.
    pub fn start(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        Self::spawn(&mut Self::command(arguments)).ready()
    }

    /// The command that [`Server::start`] runs.
    pub fn command(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = grantd();
        command
            .args(["serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"])
            .args(arguments);
        command
    }

    /// Runs a command that serves, and waits only until it listens or exits.
    pub fn spawn(command: &mut Command) -> Self {
        Self::launch(TempDir::new().unwrap(), command, None)
    }

    /// The same, with standard output going elsewhere than to the file `stdout`.
    pub fn spawn_writing_to(command: &mut Command, stdout: impl Into<Stdio>) -> Self {
        Self::launch(TempDir::new().unwrap(), command, Some(stdout.into()))
    }

    fn launch(folder: TempDir, command: &mut Command, stdout: Option<Stdio>) -> Self {
        let output = |name| File::create(folder.path().join(name)).unwrap();
        let process = command
            .stdout(stdout.unwrap_or_else(|| output("stdout").into()))
            .stderr(output("stderr"))
            .spawn()
            .unwrap();
        let mut server = Self {
            address: String::new(),
            http: String::new(),
            process,
            folder,
        };
        eventually("the listeners", || {
            let exited = server.process.try_wait().unwrap().is_some();
            let log = server.log();
            let bound = |announcement| {
                let (_, rest) = log.split_once(announcement)?;
                Some(rest.split_once(['\n', '"', ' '])?.0.to_owned())
            };
            server.address = bound("serving gRPC on ").unwrap_or_default();
            server.http = bound("serving HTTP on ").unwrap_or_default();
            exited || !server.http.is_empty()
        });
        server
    }

    /// Waits until `/readyz` says so.
    pub fn ready(mut self) -> Self {
        eventually("readiness", || {
            assert_eq!(self.process.try_wait().unwrap(), None, "the server exited");
            send(&self.http, "GET", "/readyz", &[], "").is_ok_and(|reply| reply.status == 200)
        });
        self
    }

    /// A path in the server's scratch folder. The org of [`Server::from_yaml`] is `org.yaml`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub async fn channel(&self) -> Channel {
        Endpoint::from_shared(format!("http://{}", self.address))
            .unwrap()
            .connect()
            .await
            .unwrap()
    }

    pub async fn authz(&self) -> AuthorizationServiceClient<Channel> {
        AuthorizationServiceClient::new(self.channel().await)
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request("GET", path, &[], "")
    }

    pub fn request(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Reply {
        send(&self.http, method, path, headers, body).unwrap()
    }

    /// The sum of the series that start with `prefix`, such as `grantd_decisions_total{allowed="true"`.
    pub fn metric(&self, prefix: &str) -> f64 {
        let page = self.get("/metrics").body;
        let series = page.lines().filter(|line| line.starts_with(prefix));
        series
            .map(|line| line.rsplit_once(' ').unwrap().1.parse::<f64>().unwrap())
            .sum()
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.path("stderr")).unwrap()).into_owned()
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        eventually(&format!("{text:?} in the log"), || {
            self.log().contains(text)
        });
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    pub fn signal(&self, signal: Signal) {
        rustix::process::kill_process(Pid::from_child(&self.process), signal).unwrap();
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        eventually("the server to exit", || {
            self.process.try_wait().unwrap().is_some()
        });
        self.process.wait().unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Either fails only when the process is already gone.
        let _ = self.process.kill();
        let _ = self.process.wait();
        if std::thread::panicking() {
            eprintln!("the server's log:\n{}", self.log());
        }
    }
}

/// An HTTP response, of any status.
#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: http::HeaderMap,
    pub body: String,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error} in {self:?}"))
    }
}

pub fn send(
    address: &str,
    method: &str,
    path: &str,
    headers: &[(&str, &str)],
    body: &str,
) -> Result<Reply, ureq::Error> {
    let config = ureq::Agent::config_builder()
        .http_status_as_error(false)
        .proxy(None)
        .timeout_global(Some(PATIENCE));
    let agent = config.build().new_agent();
    let request = http::Request::builder()
        .method(method)
        .uri(format!("http://{address}{path}"));
    let request = headers.iter().fold(request, |request, (name, value)| {
        request.header(*name, *value)
    });
    let response = if body.is_empty() {
        agent.run(request.body(())?)
    } else {
        agent.run(request.body(body)?)
    };
    let (head, mut body) = response?.into_parts();
    Ok(Reply {
        status: head.status.as_u16(),
        headers: head.headers,
        body: body.read_to_string()?,
    })
}
