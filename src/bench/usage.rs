//! The processor time of a process, which shows whether the client or the server was the limit.

/// Linux reports times in hundredths of a second, whatever its timer does.
const TICKS_PER_SECOND: f64 = 100.0;

/// In user and kernel mode, over all threads. `None` without `/proc`, or if the process is gone.
pub fn processor_seconds(pid: u32) -> Option<f64> {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    // The command's name comes second, and may hold anything.
    let mut times = stat
        .rsplit_once(')')?
        .1
        .split_whitespace()
        .skip(11)
        .map(str::parse::<f64>);
    Some((times.next()?.ok()? + times.next()?.ok()?) / TICKS_PER_SECOND)
}
