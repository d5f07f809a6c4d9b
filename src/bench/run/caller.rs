//! Keeps one connection busy.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::link::{Call, Link};
use super::pace::{Pace, approach};
use super::{Run, TIMEOUT};
use crate::bench::Mode;
use crate::bench::http2::Event;

const WAKE_EVERY: Duration = Duration::from_millis(100);
/// The calls that were never sent are recorded in at most this many groups.
const BACKLOG_GROUPS: u64 = 10_000;

pub struct Caller {
    run: Rc<Run>,
    link: Link,
    pace: Option<Pace>,
    next_request: usize,
    under_way: usize,
    /// In stream mode: the stream, the calls on it in order, and the messages of one turn.
    stream: Option<u32>,
    streamed: VecDeque<Call>,
    messages: Vec<u8>,
}

impl Caller {
    pub fn new(run: Rc<Run>, link: Link, position: usize) -> Self {
        let pace = run
            .load
            .rate
            .map(|rate| Pace::new(run.start, rate, position, run.load.connections));
        let next_request = run.script.len() * position / run.load.connections;
        Self {
            run,
            link,
            pace,
            next_request,
            under_way: 0,
            stream: None,
            streamed: VecDeque::new(),
            messages: vec![],
        }
    }

    /// A connection that is lost ends the whole run, whose figures would mean nothing after that.
    pub async fn call(mut self) {
        if let Err(error) = self.until_the_end().await {
            self.run
                .tally
                .borrow_mut()
                .failed
                .add(format!("{error:#}"), self.under_way.max(1) as u64);
            self.run.stop();
        }
        self.record_backlog();
    }

    async fn until_the_end(&mut self) -> Result<()> {
        let mut ticks = tokio::time::interval(WAKE_EVERY);
        let mut last_progress = Instant::now();
        loop {
            let now = Instant::now();
            if self.under_way == 0 {
                last_progress = now;
                if now >= self.run.end.get() {
                    return Ok(());
                }
                if self.link.http2.is_spent() {
                    (self.link, self.stream) =
                        (Link::open(&self.run.target, &self.run.script).await?, None);
                    continue;
                }
            } else if now > last_progress + TIMEOUT {
                bail!("no answer for {} s", TIMEOUT.as_secs());
            }
            self.send(now);
            let next_due = self
                .pace
                .as_ref()
                .map(Pace::due)
                .filter(|_| self.has_room() && now < self.run.end.get());
            tokio::select! {
                biased;
                exchanged = self.link.exchange() => {
                    exchanged?;
                    let (before, now) = (self.under_way, Instant::now());
                    self.receive(now)?;
                    last_progress = if self.under_way < before { now } else { last_progress };
                }
                _ = ticks.tick() => {}
                () = approach(next_due.unwrap_or(now)), if next_due.is_some() => {}
            }
        }
    }

    fn has_room(&self) -> bool {
        let http2 = &self.link.http2;
        self.under_way < self.run.load.concurrency
            && (http2.can_open() || self.stream.is_some() && !http2.is_spent())
    }

    fn send(&mut self, now: Instant) {
        while self.has_room() && now < self.run.end.get() {
            let due = self.pace.as_ref().map_or(now, Pace::due);
            if due > now {
                break;
            }
            self.pace.iter_mut().for_each(|pace| pace.advance(1));
            let call = Call {
                index: self.next_request,
                due,
                is_answered: false,
            };
            let (method, message) = self.run.script.request(call.index);
            if self.run.script.mode == Mode::Stream {
                self.stream
                    .get_or_insert_with(|| self.link.http2.open(method, call));
                self.streamed.push_back(call);
                self.messages.extend_from_slice(message);
            } else {
                let stream = self.link.http2.open(method, call);
                self.link.http2.send(stream, message, true);
            }
            self.under_way += 1;
            self.next_request = if call.index + 1 < self.run.script.len() {
                call.index + 1
            } else {
                0
            };
        }
        if let Some(stream) = self.stream {
            self.link.http2.send(stream, &self.messages, false);
            self.messages.clear();
        }
    }

    fn receive(&mut self, now: Instant) -> Result<()> {
        let Self {
            run,
            link,
            under_way,
            stream,
            streamed,
            ..
        } = self;
        let is_stream = run.script.mode == Mode::Stream;
        let fail = |cause: Option<String>, calls: usize| {
            let cause = cause.unwrap_or_else(|| "the call ended without an answer".to_owned());
            run.tally.borrow_mut().failed.add(cause, calls as u64);
        };
        link.handle(|event| match event {
            Event::Message(_, answer) if is_stream => match streamed.pop_front() {
                Some(call) => {
                    run.verify(call.index, answer);
                    run.record(call.due, now);
                    *under_way -= 1;
                }
                None => fail(Some("an answer came without a request".to_owned()), 1),
            },
            Event::End(_, cause) if is_stream => {
                if !streamed.is_empty() {
                    fail(cause, streamed.len());
                }
                streamed.clear();
                (*stream, *under_way) = (None, 0);
            }
            Event::Message(call, answer) => {
                call.is_answered = true;
                run.verify(call.index, answer);
            }
            Event::End(call, cause) => {
                if call.is_answered && cause.is_none() {
                    run.record(call.due, now)
                } else {
                    fail(cause, 1)
                }
                *under_way -= 1;
            }
        })
    }

    /// A call that was due and never sent has waited at least until the end.
    fn record_backlog(&mut self) {
        let (Some(pace), end) = (&mut self.pace, self.run.end.get()) else {
            return;
        };
        let tally = &mut *self.run.tally.borrow_mut();
        pace.advance(pace.backlog(self.run.measured_from));
        let group = pace.backlog(end).div_ceil(BACKLOG_GROUPS);
        while let calls @ 1.. = pace.backlog(end).min(group) {
            tally
                .times
                .add(end.saturating_duration_since(pace.due()), calls);
            tally.unsent += calls;
            pace.advance(calls);
        }
    }
}
