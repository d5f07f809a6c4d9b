//! Real databases, driven through their own command-line clients. Filters run as prepared statements.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value as Json;
use tempfile::TempDir;

use super::cluster::{Cluster, run};
use crate::sharing::filter::{Dialect, IdType, Parameter, Sql};

#[derive(Clone, Copy)]
pub enum ColumnType {
    Text,
    Id(IdType),
    Number,
    Date,
    Checkbox,
}

pub enum Server {
    PostgreSql(Cluster),
    MariaDb(MariaDb),
    Sqlite,
}

/// A throwaway MariaDB on a socket of its own.
pub struct MariaDb {
    process: Child,
    folder: TempDir,
}

impl MariaDb {
    fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let log = folder.path().join("log");
        fs::create_dir(folder.path().join("data")).unwrap();
        let installed = ["/usr/sbin/mariadbd", "mariadbd"];
        let program = installed[usize::from(!fs::exists(installed[0]).unwrap())];
        let process = Command::new(program)
            .args(["--no-defaults", "--skip-grant-tables", "--skip-networking"])
            .args(["--innodb-log-file-size=4M", "--innodb-flush-method=nosync"])
            .args(
                rustix::process::geteuid()
                    .is_root()
                    .then_some("--user=root"),
            )
            .arg(format!("--datadir={}/data", folder.path().display()))
            .arg(format!("--socket={}/socket", folder.path().display()))
            .stdout(Stdio::null())
            .stderr(File::create(&log).unwrap())
            .spawn()
            .expect("mariadbd; run scripts/test setup");
        let mut server = Self { process, folder };
        let start = Instant::now();
        loop {
            let text = fs::read_to_string(&log).unwrap();
            if text.contains("ready for connections") {
                return server;
            }
            let is_running = server.process.try_wait().unwrap().is_none();
            assert!(is_running && start.elapsed().as_secs() < 90, "{text}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

impl Drop for MariaDb {
    fn drop(&mut self) {
        drop(self.process.kill());
        drop(self.process.wait());
    }
}

impl Server {
    pub fn start(dialect: Dialect) -> Self {
        match dialect {
            Dialect::PostgreSql => Self::PostgreSql(Cluster::new()),
            Dialect::MySql => Self::MariaDb(MariaDb::start()),
            Dialect::Sqlite => Self::Sqlite,
        }
    }

    /// For each query of the script, in order: the places of the rows that pass.
    pub fn run(&self, script: &Script) -> Vec<BTreeSet<usize>> {
        let mut command = match self {
            Self::PostgreSql(cluster) => {
                let mut psql = cluster.program("psql");
                psql.env("PGCLIENTENCODING", "UTF8");
                psql.args([&cluster.url(), "-XAtq", "-vON_ERROR_STOP=1"]);
                psql
            }
            Self::MariaDb(server) => {
                let mut client = Command::new("mariadb");
                client.args(["--no-defaults", "-BN", "--default-character-set=utf8mb4"]);
                client.arg("-S").arg(server.folder.path().join("socket"));
                client
            }
            Self::Sqlite => {
                let mut shell = Command::new("sqlite3");
                shell.args(["-bail", "-batch", "-init", "/dev/null", ":memory:"]);
                shell
            }
        };
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, &script.text).unwrap();
        let output = run(command.stdin(File::open(&file).unwrap()));

        let mut results = vec![BTreeSet::new(); script.queries];
        for line in output.lines() {
            let cells: Vec<&str> = line.split(['|', '\t']).collect();
            let [query, place, "t" | "f" | "1" | "0"] = cells[..] else {
                panic!("a filter is neither true nor false: {line:?}");
            };
            if matches!(cells[2], "t" | "1") {
                results[query.parse::<usize>().unwrap()].insert(place.parse().unwrap());
            }
        }
        results
    }
}

/// Statements that make tables in an empty schema, and then query them.
pub struct Script {
    dialect: Dialect,
    /// Picks the collation of text columns. Most of them ignore letter case.
    variant: usize,
    text: String,
    queries: usize,
}

impl Script {
    pub fn new(dialect: Dialect, variant: usize) -> Self {
        let text = match dialect {
            Dialect::PostgreSql => {
                "SET client_min_messages = error; SET jit = off; DROP SCHEMA IF EXISTS app CASCADE; \
                 CREATE SCHEMA app; SET search_path = app; CREATE COLLATION loose \
                 (provider = icu, locale = 'und-u-ks-level1', deterministic = false);\n"
            }
            Dialect::MySql => "DROP DATABASE IF EXISTS app; CREATE DATABASE app; USE app;\n",
            Dialect::Sqlite => ".parameter init\n",
        };
        Self {
            dialect,
            variant,
            text: text.to_owned(),
            queries: 0,
        }
    }

    pub fn schema(&self) -> &'static str {
        match self.dialect {
            Dialect::Sqlite => "main",
            _ => "app",
        }
    }

    fn quote(&self, name: &str) -> String {
        match self.dialect {
            Dialect::MySql => format!("`{}`", name.replace('`', "``")),
            _ => format!("\"{}\"", name.replace('"', "\"\"")),
        }
    }

    fn string(&self, text: &str) -> String {
        match self.dialect {
            Dialect::MySql => format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''")),
            _ => format!("'{}'", text.replace('\'', "''")),
        }
    }

    fn sql_type(&self, column: ColumnType) -> &'static str {
        let texts = match self.dialect {
            Dialect::PostgreSql => ["text COLLATE loose", "varchar(40)", "text COLLATE \"C\""],
            Dialect::MySql => [
                "varchar(40) COLLATE utf8mb4_general_ci",
                "varchar(40) COLLATE latin1_swedish_ci",
                "varchar(40) COLLATE utf8mb4_unicode_ci",
            ],
            Dialect::Sqlite => ["text COLLATE NOCASE", "text COLLATE RTRIM", "text"],
        };
        match (column, self.dialect) {
            (ColumnType::Id(IdType::Integer), _) => "bigint",
            (ColumnType::Id(IdType::Uuid), Dialect::PostgreSql | Dialect::MySql) => "uuid",
            (ColumnType::Text | ColumnType::Id(_), _) => texts[self.variant % 3],
            (ColumnType::Number, _) => ["decimal(9, 2)", "double precision"][self.variant % 2],
            (ColumnType::Date, _) => "date",
            (ColumnType::Checkbox, Dialect::MySql) => ["boolean", "bit(1)"][self.variant % 2],
            (ColumnType::Checkbox, _) => "boolean",
        }
    }

    /// Each row has its place, and then a value for each column.
    pub fn table(
        &mut self,
        name: &str,
        columns: &[(String, ColumnType)],
        rows: &[(usize, Vec<&Json>)],
    ) {
        let table = self.quote(name);
        let mut text = format!("CREATE TABLE {table} (place integer");
        for (column, column_type) in columns {
            let sql_type = self.sql_type(*column_type);
            write!(text, ", {} {sql_type}", self.quote(column)).unwrap();
        }
        write!(text, ");\nINSERT INTO {table} VALUES ").unwrap();
        let literal = |value: &&Json| match value {
            Json::String(text) => self.string(text),
            other => other.to_string(),
        };
        let row = |(place, values): &(usize, Vec<&Json>)| {
            let values: Vec<String> = values.iter().map(literal).collect();
            format!("({place}, {})", values.join(", "))
        };
        let rows: Vec<String> = rows.iter().map(row).collect();
        writeln!(self.text, "{text}{};", rows.join(", ")).unwrap();
    }

    /// The filter stands in turn where NULL would show, in a WHERE, and after NOT, which needs its parentheses.
    pub fn query(&mut self, table: &str, alias: &str, sql: &Sql) {
        let number = self.queries;
        self.queries += 1;
        let mut from = self.quote(table);
        if !alias.is_empty() {
            write!(from, " AS {}", self.quote(alias)).unwrap();
        }
        let filter = &sql.text;
        let select = match number % 3 {
            0 => format!("SELECT {number}, place, {filter} FROM {from}"),
            1 => format!("SELECT {number}, place, 1 FROM {from} WHERE {filter}"),
            _ => format!("SELECT {number}, place, NOT (NOT {filter}) FROM {from}"),
        };
        let values: Vec<String> = sql.parameters.iter().map(|p| self.value(p)).collect();
        let list = values.join(", ");
        let statement = match self.dialect {
            Dialect::PostgreSql if values.is_empty() => select,
            Dialect::PostgreSql => {
                format!("PREPARE q AS {select}; EXECUTE q({list}); DEALLOCATE q")
            }
            Dialect::MySql if values.is_empty() => select,
            Dialect::MySql => format!("EXECUTE IMMEDIATE {} USING {list}", self.string(&select)),
            Dialect::Sqlite => {
                let mut text = String::new();
                for (position, value) in (1..).zip(&values) {
                    let row = format!("('?{position}', {value})");
                    write!(text, "REPLACE INTO temp.sqlite_parameters VALUES {row};").unwrap();
                }
                format!("{text}\n{select}")
            }
        };
        writeln!(self.text, "{statement};").unwrap();
    }

    fn value(&self, parameter: &Parameter) -> String {
        match parameter {
            Parameter::Text(text) => self.string(text),
            Parameter::List(items) => {
                let items: Vec<String> = items.iter().map(|item| self.string(item)).collect();
                format!("ARRAY[{}]", items.join(", "))
            }
        }
    }
}
