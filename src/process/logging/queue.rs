//! A bounded queue of lines, and the thread that writes it out.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use super::LineWriter;

/// `tracing-appender` has such a queue too, but it does not count a line whose write fails, and it
/// bounds the number of lines rather than their size.
pub struct Queue {
    lines: Sender<Vec<u8>>,
    max_bytes: usize,
    counts: Arc<Counts>,
}

#[derive(Default)]
struct Counts {
    /// The size of the lines that wait, and of the one being written.
    queued_bytes: AtomicUsize,
    dropped_lines: AtomicU64,
}

impl Queue {
    pub fn start(output: impl Write + Send + 'static, max_bytes: usize) -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        let counts = Arc::new(Counts::default());
        let shared = counts.clone();
        thread::Builder::new()
            .name("grantd-log".to_owned())
            .spawn(move || write_out(&receiver, LineWriter::new(output), &shared))?;
        Ok(Self {
            lines: sender,
            max_bytes,
            counts,
        })
    }

    pub fn push(&self, line: &[u8]) {
        let before = self.counts.queued_bytes.fetch_add(line.len(), Relaxed);
        let has_room = before + line.len() <= self.max_bytes;
        if !has_room || self.lines.send(line.to_vec()).is_err() {
            self.counts.queued_bytes.fetch_sub(line.len(), Relaxed);
            self.counts.dropped_lines.fetch_add(1, Relaxed);
        }
    }

    pub fn dropped(&self) -> u64 {
        self.counts.dropped_lines.load(Relaxed)
    }

    pub fn flush(&self, timeout: Duration) {
        let start = Instant::now();
        while self.counts.queued_bytes.load(Relaxed) > 0 && start.elapsed() < timeout {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

/// `tracing` hands over each event in one call.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.push(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_out(lines: &Receiver<Vec<u8>>, mut output: LineWriter<impl Write>, counts: &Counts) {
    let mut reported = 0;
    for line in lines {
        let outcome = output.write(&line);
        if let Err(dropped) = &outcome {
            counts.dropped_lines.fetch_add(dropped.lines, Relaxed);
        }
        // Once the log has caught up, it tells its reader of the gap.
        let has_caught_up = outcome.is_ok() && counts.queued_bytes.load(Relaxed) == line.len();
        let dropped = counts.dropped_lines.load(Relaxed);
        if has_caught_up && dropped > reported {
            tracing::warn!(
                lines = dropped - reported,
                "standard error took no more for a while, and lines of this log were dropped"
            );
            reported = dropped;
        }
        counts.queued_bytes.fetch_sub(line.len(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};

    use super::*;

    #[test]
    fn a_stalled_reader_loses_counted_lines_and_gets_the_rest_in_order() {
        const LINES: u64 = 5_000;
        let (reader, writer) = io::pipe().unwrap();
        let queue = Queue::start(writer, 10_000).unwrap();
        for number in 0..LINES {
            queue.push(format!("{number:0999}\n").as_bytes());
        }
        queue.flush(Duration::from_millis(10));
        let dropped = queue.dropped();
        drop(queue);

        let lines = BufReader::new(reader).lines();
        let numbers: Vec<u64> = lines.map(|line| line.unwrap().parse().unwrap()).collect();
        assert!(dropped > 0 && numbers.len() >= 10 && numbers.is_sorted());
        assert_eq!(numbers.len() as u64 + dropped, LINES);
    }
}
