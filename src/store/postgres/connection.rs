//! One blocking connection, on which nothing waits longer than the timeout.
//!
//! It names no statement and sets nothing beyond a transaction, so that it works through a pooler.

use std::future::poll_fn;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use tokio::runtime::{self, Runtime};
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, Config, Row};
use tokio_postgres_rustls::MakeRustlsConnect;
use tokio_util::task::AbortOnDropHandle;

use super::fault::{Attempt, Fault};
use crate::supervisor;

/// Of its own, so that a busy server delays no commit and the store needs no runtime around it.
static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    runtime::Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("grantd-postgres")
        .enable_all()
        .build()
});

/// Gets the payload of each notification.
pub type OnNotice = Arc<dyn Fn(&str) + Send + Sync>;

pub struct Connection {
    client: Client,
    timeout: Duration,
    in_transaction: bool,
    /// After any failure it is closed, which also ends its transaction.
    has_failed: bool,
    /// A commit has stopped waiting for its synchronous standby. PostgreSQL warns, and then reports success.
    left_standby_behind: Arc<AtomicBool>,
    _driver: AbortOnDropHandle<()>,
}

/// `None` if the work takes longer than `timeout`.
pub fn block_on<T>(timeout: Duration, work: impl Future<Output = T>) -> Attempt<Option<T>> {
    let runtime = RUNTIME.as_ref().map_err(Fault::refused)?;
    // Each wait has a timeout of its own, so a task that goes from one to the next is not stuck.
    supervisor::progress();
    let finished = runtime.block_on(async { tokio::time::timeout(timeout, work).await });
    Ok(finished.ok())
}

fn wait<T>(
    timeout: Duration,
    work: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Attempt<T> {
    match block_on(timeout, work)? {
        Some(result) => Ok(result?),
        None => Err(Fault::Link(format!(
            "PostgreSQL did not answer within {timeout:?}"
        ))),
    }
}

impl Connection {
    pub fn open(
        config: &Config,
        tls: MakeRustlsConnect,
        connect_timeout: Duration,
        timeout: Duration,
        on_notice: Option<OnNotice>,
    ) -> Attempt<Self> {
        wait(connect_timeout, async {
            let (client, mut socket) = config.connect(tls).await?;
            let left_standby_behind = Arc::new(AtomicBool::new(false));
            let warned = left_standby_behind.clone();
            let driver = tokio::spawn(async move {
                while let Some(Ok(message)) = poll_fn(|context| socket.poll_message(context)).await
                {
                    match (message, &on_notice) {
                        (AsyncMessage::Notification(notice), Some(on_notice)) => {
                            on_notice(notice.payload())
                        }
                        // It has no code of its own, and its text is translated.
                        (AsyncMessage::Notice(warning), _)
                            if warning.routine() == Some("SyncRepWaitForLSN") =>
                        {
                            warned.store(true, SeqCst);
                        }
                        _ => {}
                    }
                }
            });
            let _driver = AbortOnDropHandle::new(driver);
            Ok(Self {
                client,
                timeout,
                in_transaction: false,
                has_failed: false,
                left_standby_behind,
                _driver,
            })
        })
    }

    pub fn is_usable(&self) -> bool {
        !self.has_failed && !self.client.is_closed()
    }

    pub fn is_in_transaction(&self) -> bool {
        self.in_transaction && self.is_usable()
    }

    pub fn query(&mut self, statement: &str, parameters: &[&dyn Parameter]) -> Attempt<Vec<Row>> {
        let bound: Vec<_> = parameters
            .iter()
            .map(|parameter| parameter.bind())
            .collect();
        let typed: Vec<_> = bound
            .iter()
            .map(|(value, kind)| (&**value as &(dyn ToSql + Sync), kind.clone()))
            .collect();
        wait(self.timeout, self.client.query_typed(statement, &typed))
            .inspect_err(|_| self.has_failed = true)
    }

    pub fn execute(&mut self, statement: &str, parameters: &[&dyn Parameter]) -> Attempt<()> {
        self.query(statement, parameters).map(drop)
    }

    /// Several statements, without parameters.
    pub fn script(&mut self, statements: &str) -> Attempt<()> {
        wait(self.timeout, self.client.batch_execute(statements))
            .inspect_err(|_| self.has_failed = true)
    }

    /// Starts a transaction for changes, unless one is open.
    pub fn begin(&mut self) -> Attempt<()> {
        let durable = "SET LOCAL client_min_messages = warning;
             SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'";
        self.begin_as("READ COMMITTED", durable)
    }

    /// Starts a transaction that sees the state at its first query throughout, unless one is open.
    pub fn begin_reading(&mut self) -> Attempt<()> {
        self.begin_as("REPEATABLE READ READ ONLY", "")
    }

    /// The database ends the transaction of a hub that is frozen or cut off, before others tire of waiting for its locks.
    fn begin_as(&mut self, mode: &str, then: &str) -> Attempt<()> {
        if std::mem::replace(&mut self.in_transaction, true) {
            return Ok(());
        }
        let timeout = self.timeout.as_millis().clamp(2, i32::MAX as u128);
        let idle = timeout / 2;
        self.script(&format!(
            "BEGIN ISOLATION LEVEL {mode};
             SET LOCAL statement_timeout = {timeout};
             SET LOCAL idle_in_transaction_session_timeout = {idle};
             SET LOCAL tcp_keepalives_idle = 5; SET LOCAL tcp_keepalives_interval = 2; SET LOCAL tcp_keepalives_count = 3;
             {then}"
        ))
    }

    pub fn commit(&mut self) -> Attempt<()> {
        self.in_transaction = false;
        self.script("COMMIT")?;
        if self.left_standby_behind.swap(false, SeqCst) {
            return Err(Fault::Link(
                "the wait for a synchronous standby was cancelled".into(),
            ));
        }
        Ok(())
    }

    pub fn roll_back(&mut self) -> Attempt<()> {
        if std::mem::take(&mut self.in_transaction) && self.is_usable() {
            self.script("ROLLBACK")
        } else {
            Ok(())
        }
    }
}

/// A value that says its type, so that a statement needs no round trip to be prepared.
pub trait Parameter {
    fn bind(&self) -> (Box<dyn ToSql + Sync + '_>, Type);
}

/// Keeps all 64 bits, so the upper half reads as negative in the database.
impl Parameter for u64 {
    fn bind(&self) -> (Box<dyn ToSql + Sync + '_>, Type) {
        (Box::new(self.cast_signed()), Type::INT8)
    }
}

impl Parameter for &str {
    fn bind(&self) -> (Box<dyn ToSql + Sync + '_>, Type) {
        (Box::new(*self), Type::TEXT)
    }
}

impl Parameter for Vec<&[u8]> {
    fn bind(&self) -> (Box<dyn ToSql + Sync + '_>, Type) {
        (Box::new(self), Type::BYTEA_ARRAY)
    }
}

pub fn number(row: &Row, column: &str) -> Attempt<u64> {
    Ok(row.try_get::<_, i64>(column)?.cast_unsigned())
}

pub fn optional_number(row: &Row, column: &str) -> Attempt<Option<u64>> {
    Ok(row
        .try_get::<_, Option<i64>>(column)?
        .map(i64::cast_unsigned))
}
