//! A TCP proxy on loopback that stands for a network: it can be cut, stalled, slowed, garbled and pointed elsewhere.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;
use std::time::Duration;

#[derive(Default)]
struct State {
    /// `None` while it is cut.
    target: Option<String>,
    is_stalled: bool,
    time_per_byte: Duration,
    /// The next time that these bytes pass, one of them is changed.
    to_garble: Option<Vec<u8>>,
    is_dropped: bool,
    sockets: Vec<TcpStream>,
}

type Shared = Arc<(Mutex<State>, Condvar)>;

pub struct Link {
    pub address: String,
    shared: Shared,
}

impl Link {
    pub fn to(target: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let link = Self {
            address: listener.local_addr().unwrap().to_string(),
            shared: Shared::default(),
        };
        link.point_at(target);
        let shared = link.shared.clone();
        thread::spawn(move || accept(&listener, &shared));
        link
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.0.lock().unwrap());
        self.shared.1.notify_all();
    }

    /// Breaks the open connections, and turns new ones away.
    pub fn cut(&self) {
        self.change(|state| {
            (state.target, state.is_stalled) = (None, false);
            state
                .sockets
                .drain(..)
                .for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
        });
    }

    /// Breaks the open connections, and lets new ones through.
    pub fn reconnect(&self) {
        let target = self.shared.0.lock().unwrap().target.clone().unwrap();
        self.cut();
        self.point_at(&target);
    }

    /// Holds every byte back, and tells neither end.
    pub fn stall(&self) {
        self.change(|state| state.is_stalled = true);
    }

    pub fn slow_to(&self, bytes_per_second: u32) {
        self.change(|state| state.time_per_byte = Duration::from_secs(1) / bytes_per_second);
    }

    /// Lets the bytes flow again, and sends new connections to `target`.
    pub fn point_at(&self, target: &str) {
        self.change(|state| (state.target, state.is_stalled) = (Some(target.to_owned()), false));
    }

    pub fn garble(&self, bytes: &str) {
        self.change(|state| state.to_garble = Some(bytes.into()));
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.cut();
        self.change(|state| state.is_dropped = true);
        drop(TcpStream::connect(&self.address));
    }
}

fn accept(listener: &TcpListener, shared: &Shared) {
    for near in listener.incoming().flatten() {
        let mut state = shared.0.lock().unwrap();
        if state.is_dropped {
            return;
        }
        let Some(Ok(far)) = state.target.as_ref().map(TcpStream::connect) else {
            continue;
        };
        for (from, to) in [(&near, &far), (&far, &near)] {
            let (from, to, shared) = (
                from.try_clone().unwrap(),
                to.try_clone().unwrap(),
                shared.clone(),
            );
            drop(to.set_nodelay(true));
            thread::spawn(move || pump(from, to, &shared));
        }
        state.sockets.retain(|socket| socket.peer_addr().is_ok());
        state.sockets.extend([near, far]);
    }
}

fn pump(mut from: TcpStream, mut to: TcpStream, shared: &Shared) {
    let mut buffer = [0; 16 << 10];
    loop {
        let length = from.read(&mut buffer).unwrap_or(0);
        let mut state = shared
            .1
            .wait_while(shared.0.lock().unwrap(), |state| state.is_stalled)
            .unwrap();
        let find = |bytes: &Vec<u8>| {
            buffer[..length]
                .windows(bytes.len())
                .position(|window| window == bytes)
        };
        if let Some(place) = state.to_garble.as_ref().and_then(find) {
            (buffer[place], state.to_garble) = (buffer[place] ^ 1, None);
        }
        let delay = state.time_per_byte * length as u32;
        drop(state);
        thread::sleep(delay);
        if length == 0 || to.write_all(&buffer[..length]).is_err() {
            return drop(to.shutdown(Shutdown::Both));
        }
    }
}
