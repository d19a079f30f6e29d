//! Lets a caller end a long call.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};

/// The callback of one [`with_cancel`]. Once it has said to stop, that answer is kept, as work may have been left
/// undone.
struct Question {
    should_stop: Box<dyn Fn() -> bool + Send + Sync>,
    has_stopped: AtomicBool,
    outer: Watch,
}

/// The callbacks that a thread asks before it goes on. Threads that work for it take a copy.
#[derive(Clone, Default)]
pub(super) struct Watch(Option<Arc<Question>>);

thread_local! {
    static WATCH: RefCell<Watch> = const { RefCell::new(Watch(None)) };
}

impl Watch {
    pub(super) fn current() -> Self {
        WATCH.with_borrow(Self::clone)
    }

    /// Runs `work` on this thread under this watch.
    pub(super) fn over<T>(&self, work: impl FnOnce() -> T) -> T {
        let mut before = WATCH.replace(self.clone());
        let _restore = Finally(move || WATCH.set(std::mem::take(&mut before)));
        work()
    }

    fn says_stop(&self) -> bool {
        self.0.as_ref().is_some_and(|question| {
            // The callback may call the crate, which must not call the callback again.
            let ask = || Self::default().over(&question.should_stop);
            if !question.has_stopped.load(Relaxed) && (ask() || question.outer.says_stop()) {
                question.has_stopped.store(true, Relaxed);
            }
            question.has_stopped.load(Relaxed)
        })
    }
}

/// Calls a function when it is dropped, which a panic does too.
pub(super) struct Finally<F: FnMut()>(pub(super) F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `work` so that its solves and samplings end in [`Error::Cancelled`] once `should_stop` has
/// returned true.
///
/// They ask between their steps, as often as every microsecond and from any of their threads. So
/// `should_stop` should only read a flag or a clock. A [`Study`](crate::study::Study) keeps the drops that
/// have ended, and the others fail.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// use cellfree::{Error, Scenario, Seed, combining::Local};
///
/// let uplink = Scenario::textbook(25, 12).realize(1, 0)?;
/// let hours = || Local::mmse().samples(1 << 30, Seed::new(1, 0)).solve(&uplink, uplink.correlation());
/// let deadline = Instant::now() + Duration::from_millis(20);
/// assert_eq!(cellfree::with_cancel(move || Instant::now() > deadline, hours), Err(Error::Cancelled));
/// # Ok::<(), cellfree::Error>(())
/// ```
pub fn with_cancel<T>(
    should_stop: impl Fn() -> bool + Send + Sync + 'static,
    work: impl FnOnce() -> T,
) -> T {
    let (should_stop, has_stopped) = (Box::new(should_stop), AtomicBool::new(false));
    Watch(Some(Arc::new(Question { should_stop, has_stopped, outer: Watch::current() }))).over(work)
}

/// Whether the call is cancelled. Code that leaves work undone because of this must be followed by a [`checkpoint`]
/// before that work is used.
pub(crate) fn is_cancelled() -> bool {
    Watch::current().says_stop()
}

/// Ends a call that was cancelled.
pub(crate) fn checkpoint() -> Result<()> {
    if is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
}
