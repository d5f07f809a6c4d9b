//! Shows on a terminal that a long step is under way.

use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// A step that takes less shows nothing.
const QUIET: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

/// Drawn on standard error if that is a terminal, and wiped when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(activity: &'static str) -> Self {
        let bar = ProgressBar::hidden()
            .with_message(activity)
            .with_style(style("{spinner} {msg} {elapsed}"));
        let waiting = bar.downgrade();
        // Without the thread there is only no bar.
        drop(std::thread::Builder::new().spawn(move || {
            std::thread::sleep(QUIET);
            if let Some(bar) = waiting.upgrade().filter(|bar| !bar.is_finished()) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(TICK);
            }
        }));
        Self(bar)
    }

    /// Takes the bytes that are done, and the bytes in all.
    pub fn reporter(&self) -> Arc<dyn Fn(u64, u64) + Send + Sync> {
        let bar = self.0.clone();
        bar.set_style(
            style("{spinner} {msg} [{bar:30}] {bytes} of {total_bytes}").progress_chars("=> "),
        );
        Arc::new(move |done, total| {
            bar.set_length(total);
            bar.set_position(done);
        })
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
