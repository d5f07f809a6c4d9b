//! Stands between a hub and its database, and fails in the worst places.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    None,
    /// The next commit arrives, and the connection breaks before the answer.
    LoseAnswer,
    /// The connection breaks before the next commit arrives.
    LoseCommit,
    /// Everything stalls from the next commit on, so the database is left with an open transaction.
    StallAtCommit,
    /// Nothing gets through, and the database sees no connection close.
    Stalled,
}

pub struct Proxy {
    port: u16,
    mishap: Arc<Mutex<Mishap>>,
}

impl Proxy {
    pub fn before(database: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self {
            port: listener.local_addr().unwrap().port(),
            mishap: Arc::new(Mutex::new(Mishap::None)),
        };
        let mishap = proxy.mishap.clone();
        thread::spawn(move || {
            for hub in listener.incoming().flatten() {
                if let Ok(database) = TcpStream::connect(("127.0.0.1", database)) {
                    let mishap = mishap.clone();
                    thread::spawn(move || relay(hub, database, &mishap));
                }
            }
        });
        proxy
    }

    pub fn url(&self) -> String {
        format!(
            "postgres://grantd@127.0.0.1:{}/postgres?sslmode=disable",
            self.port
        )
    }

    pub fn set(&self, mishap: Mishap) {
        *self.mishap.lock().unwrap() = mishap;
    }

    pub fn mishap(&self) -> Mishap {
        *self.mishap.lock().unwrap()
    }
}

fn relay(
    mut hub: TcpStream,
    mut database: TcpStream,
    mishap: &Mutex<Mishap>,
) -> std::io::Result<()> {
    hub.set_nodelay(true).and(database.set_nodelay(true))?;
    let (mut answers, mut back) = (database.try_clone()?, hub.try_clone()?);
    thread::spawn(move || std::io::copy(&mut answers, &mut back));
    let mut buffer = [0; 65_536];
    while let Ok(length @ 1..) = hub.read(&mut buffer) {
        let (sent, mut mishap) = (&buffer[..length], mishap.lock().unwrap());
        match (*mishap, sent.ends_with(b"COMMIT\0")) {
            (Mishap::Stalled, _) | (Mishap::StallAtCommit, true) => {
                *mishap = Mishap::Stalled;
                return Ok(());
            }
            (Mishap::LoseAnswer, true) => {
                *mishap = Mishap::None;
                hub.shutdown(Shutdown::Both)?;
                return database.write_all(sent);
            }
            (Mishap::LoseCommit, true) => {
                *mishap = Mishap::None;
                hub.shutdown(Shutdown::Both)?;
            }
            _ => database.write_all(sent)?,
        }
    }
    database.shutdown(Shutdown::Both)
}
