//! Writes whole lines to an output that may fail for a while, such as a file on a full disk.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::thread;
use std::time::Duration;

/// How long to wait for an output that was handed to us in non-blocking mode.
const RETRY_INTERVAL: Duration = Duration::from_millis(5);

/// Standard output or error without the lock of `std`, so that a stalled write holds up no other thread.
pub fn unlocked(stream: impl AsFd) -> io::Result<File> {
    Ok(File::from(stream.as_fd().try_clone_to_owned()?))
}

pub struct LineWriter<W> {
    output: W,
    /// The rest of a line that a failure cut short. It goes first when writing works again,
    /// so that no line is joined to half of another.
    unfinished: Vec<u8>,
}

/// Lines that were lost, and why.
#[derive(Debug)]
pub struct Dropped {
    pub lines: u64,
    pub error: io::Error,
}

impl<W: Write> LineWriter<W> {
    pub fn new(output: W) -> Self {
        Self {
            output,
            unfinished: Vec::new(),
        }
    }

    /// Writes lines that each end in a newline. After a failure, the next call tries again.
    pub fn write(&mut self, lines: &[u8]) -> Result<(), Dropped> {
        let unfinished = std::mem::take(&mut self.unfinished);
        let mut rest = unfinished.as_slice();
        if let Err(error) = self.write_all(&mut rest) {
            self.unfinished = rest.to_vec();
            let lines = count_lines(lines);
            return Err(Dropped { lines, error });
        }

        let mut rest = lines;
        let Err(error) = self.write_all(&mut rest) else {
            return Ok(());
        };
        let (written, _) = lines.split_at(lines.len() - rest.len());
        if !written.is_empty() && !written.ends_with(b"\n") {
            let end = memchr::memchr(b'\n', rest).map_or(rest.len(), |newline| newline + 1);
            let (unfinished, later) = rest.split_at(end);
            self.unfinished = unfinished.to_vec();
            rest = later;
        }
        let lines = count_lines(rest);
        Err(Dropped { lines, error })
    }

    /// Leaves in `rest` what was not written.
    fn write_all(&mut self, rest: &mut &[u8]) -> io::Result<()> {
        while !rest.is_empty() {
            match self.output.write(rest) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => *rest = rest.get(written..).unwrap_or_default(),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    thread::sleep(RETRY_INTERVAL);
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

fn count_lines(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Disk {
        content: Vec<u8>,
        size: usize,
    }

    impl Write for Disk {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let taken = bytes.len().min(self.size - self.content.len());
            if taken == 0 {
                return Err(ErrorKind::StorageFull.into());
            }
            self.content.extend(&bytes[..taken]);
            Ok(taken)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn wherever_a_disk_fills_each_line_is_written_whole_or_counted() {
        for size in 0..=8 {
            let content = Vec::new();
            let mut writer = LineWriter::new(Disk { content, size });
            let mut dropped = 0;
            for lines in ["one\ntwo\n", "six\n"] {
                if let Err(lost) = writer.write(lines.as_bytes()) {
                    dropped += lost.lines;
                }
            }
            writer.output.size = 100;
            writer.write(b"ten\n").unwrap();
            let expected = match size {
                0 => ("ten\n", 3),
                1..=4 => ("one\nten\n", 2),
                _ => ("one\ntwo\nten\n", 1),
            };
            let content = str::from_utf8(&writer.output.content).unwrap();
            assert_eq!((content, dropped), expected, "a disk of {size} bytes");
        }
    }
}
