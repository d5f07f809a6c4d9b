//! A throwaway PostgreSQL on loopback. The store's unit tests include this file too, so it stands alone.

use std::fs::{self, File};
use std::net::TcpListener;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use tempfile::TempDir;

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;
const PATIENCE: Duration = Duration::from_secs(60);
/// The tests end processes and never cut the power, so they need no syncs.
const SETTINGS: &str = "listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\nshared_buffers = 16MB\nfsync = off\n";

/// A cluster whose superuser `grantd` needs no password. It is stopped when dropped.
pub struct Cluster {
    pub port: u16,
    process: Option<Child>,
    folder: TempDir,
}

impl Cluster {
    pub fn new() -> Self {
        let mut cluster = Self::without_data();
        run(cluster.program("initdb").args([
            "-D",
            "data",
            "-U",
            "grantd",
            "-A",
            "trust",
            "--no-locale",
            "-NEUTF8",
        ]));
        cluster.write("data/postgresql.conf", SETTINGS);
        cluster.start();
        cluster
    }

    /// For a copy of another cluster to go into the folder `data`.
    pub fn without_data() -> Self {
        let folder = TempDir::new().unwrap();
        hand_over(folder.path());
        Self {
            port: free_port(),
            process: None,
            folder,
        }
    }

    /// For `--store`.
    pub fn url(&self) -> String {
        self.url_of("postgres")
    }

    pub fn url_of(&self, database: &str) -> String {
        format!("postgres://grantd@127.0.0.1:{}/{database}", self.port)
    }

    /// Starts it on the port that it had before, and waits until it takes connections.
    pub fn start(&mut self) {
        let log = File::create(self.path("log")).unwrap();
        let mut command = self.program("postgres");
        command
            .args(["-D", "data", "-p", &self.port.to_string()])
            .stdout(Stdio::null())
            .stderr(log);
        assert!(
            self.process.replace(command.spawn().unwrap()).is_none(),
            "it runs already"
        );
        let start = Instant::now();
        while !self.log().contains("ready to accept") {
            let exited = self.process.as_mut().unwrap().try_wait().unwrap().is_some();
            assert!(
                !exited && start.elapsed() < PATIENCE,
                "PostgreSQL does not start:\n{}",
                self.log()
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    /// Stops it as a crash would: connections break, and the next start recovers from the log.
    pub fn stop(&mut self) {
        if let Some(mut process) = self.process.take()
            && process.try_wait().unwrap().is_none()
        {
            kill_process(Pid::from_child(&process), Signal::QUIT).unwrap();
            process.wait().unwrap();
        }
    }

    pub fn restart(&mut self) {
        self.stop();
        self.start();
    }

    /// Runs statements in the database `postgres`, and gives their rows, with `|` between the columns.
    #[track_caller]
    pub fn sql(&self, statements: &str) -> String {
        run(self
            .program("psql")
            .args([&*self.url(), "-XAtq", "-c", statements]))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file that only the cluster's user can read.
    pub fn write(&self, name: &str, content: &str) {
        fs::write(self.path(name), content).unwrap();
        fs::set_permissions(
            self.path(name),
            std::os::unix::fs::PermissionsExt::from_mode(0o600),
        )
        .unwrap();
        hand_over(&self.path(name));
    }

    /// One of PostgreSQL's programs, or any other, to run as the cluster's user in its folder.
    pub fn program(&self, name: &str) -> Command {
        let folders = installation().into_iter().chain(["/usr/sbin".into()]);
        let found = folders.map(|bin| bin.join(name)).find(|path| path.exists());
        let mut command = Command::new(found.unwrap_or_else(|| name.into()));
        without_libpq_variables(&mut command)
            .env("HOME", self.folder.path())
            .env("LC_ALL", "C");
        command.current_dir(&self.folder).stdin(Stdio::null());
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.stop();
        if std::thread::panicking() {
            eprintln!("PostgreSQL's log:\n{}", self.log());
        }
    }
}

/// The folder of the `initdb` on the path, so that any version can be tested, or else that of Debian's latest.
fn installation() -> Option<PathBuf> {
    let holding_initdb =
        |bin: PathBuf| Some(bin.join("initdb").canonicalize().ok()?.parent()?.to_owned());
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .find_map(holding_initdb)
        .or_else(|| {
            let versions = fs::read_dir("/usr/lib/postgresql").ok()?.flatten();
            versions
                .filter_map(|version| holding_initdb(version.path().join("bin")))
                .max()
        })
}

/// Shields a command from the `PG*` variables of whoever runs the tests.
pub fn without_libpq_variables(command: &mut Command) -> &mut Command {
    let names = std::env::vars_os()
        .map(|(name, _)| name)
        .filter(|name| name.as_encoded_bytes().starts_with(b"PG"));
    names.fold(command, |command, name| command.env_remove(name))
}

/// The standard output of a command that has to succeed.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}; run scripts/test setup"));
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// Below the ports that the system hands out, so that it is still free at a restart.
pub fn free_port() -> u16 {
    let mut ports = std::iter::repeat_with(|| fastrand::u16(10_000..32_000));
    ports
        .find(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok())
        .unwrap()
}

fn hand_over(path: &Path) {
    if geteuid().is_root() {
        std::os::unix::fs::chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
}
