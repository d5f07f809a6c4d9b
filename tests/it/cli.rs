//! The commands, as a user at a shell runs them.

mod asking;
mod changing;
mod mistakes;
mod moving;
mod output;
mod records;
mod tenants;

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::{Server, grantd};

const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/org");

/// The flag and value that tell a command where its org is.
struct Shell {
    source: [OsString; 2],
    folder: TempDir,
    _server: Option<Server>,
}

struct Run {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Shell {
    fn on_files(path: impl AsRef<Path>) -> Self {
        Self {
            source: ["--from".into(), path.as_ref().into()],
            folder: TempDir::new().unwrap(),
            _server: None,
        }
    }

    fn on_yaml(org: &str) -> Self {
        let shell = Self::on_files("org.yaml");
        shell.write("org.yaml", org);
        shell
    }

    fn on_server(server: Server) -> Self {
        let source = ["--server".into(), server.address.as_str().into()];
        Self {
            source,
            folder: TempDir::new().unwrap(),
            _server: Some(server),
        }
    }

    /// A server that takes writes, seeded with the sample org.
    fn on_store() -> Self {
        let folder = TempDir::new().unwrap();
        let server = Server::start([
            "--store",
            folder.path().join("store").to_str().unwrap(),
            "--from",
            SAMPLE,
        ]);
        Self {
            folder,
            ..Self::on_server(server)
        }
    }

    fn write(&self, name: &str, content: &str) {
        std::fs::write(self.folder.path().join(name), content).unwrap();
    }

    /// Spaces part the words of `line`, except between double quotes.
    fn command(&self, line: &str) -> Command {
        let words = line
            .split('"')
            .enumerate()
            .flat_map(|(position, part)| match position % 2 {
                0 => part.split_whitespace().collect(),
                _ => vec![part],
            });
        let mut command = grantd();
        command
            .current_dir(&self.folder)
            .args(words)
            .args(&self.source);
        command
    }

    fn run(&self, line: &str) -> Run {
        Run::of(&mut self.command(line))
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.code, 0, "{line}: {}{}", run.stdout, run.stderr);
        run.stdout
    }

    #[track_caller]
    fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{line} --format json"))).unwrap()
    }

    /// Each line of `script`, with all that it prints.
    fn transcript(&self, script: &str) -> String {
        let entry = |line: &str| {
            let Run {
                code,
                stdout,
                stderr,
            } = self.run(line);
            let stderr: String = stderr.lines().map(|line| format!("! {line}\n")).collect();
            format!("$ grantd {line}\n{stdout}{stderr}[exit {code}]\n\n")
        };
        script
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .map(entry)
            .collect()
    }
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self {
            code: output.status.code().unwrap(),
            stdout,
            stderr,
        }
    }
}
