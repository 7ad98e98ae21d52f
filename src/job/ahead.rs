//! Reading and writing on threads of their own, so that they overlap with computing.

use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use crate::{About, Result};

const NO_THREAD: &str = "cannot start a thread";

/// An input that gives nothing for this long has paused.
const PAUSE: Duration = Duration::from_millis(20);
/// How often a pause is reported again, so that a job can be cancelled while its input is silent.
const STILL_PAUSED: Duration = Duration::from_millis(200);

/// The items of `items`, each made while the one before it is in use.
///
/// Dropping the iterator does not wait for the thread, which may be blocked on a silent pipe.
pub fn read_ahead<T: Send + 'static>(
    items: impl Iterator<Item = T> + Send + 'static,
) -> Result<impl Iterator<Item = T>> {
    read_ahead_with_pauses(items).map(Iterator::flatten)
}

/// As [`read_ahead`], with a `None` now and then while the next item is slow to come.
pub fn read_ahead_with_pauses<T: Send + 'static>(
    mut items: impl Iterator<Item = T> + Send + 'static,
) -> Result<impl Iterator<Item = Option<T>>> {
    let (sender, receiver) = sync_channel(0);
    let read = move || items.try_for_each(|item| sender.send(item).ok());
    let mut thread = Some(thread::Builder::new().name("read".into()).spawn(read).about(NO_THREAD)?);
    let mut paused = false;
    Ok(std::iter::from_fn(move || {
        let item = receiver.recv_timeout(if paused { STILL_PAUSED } else { PAUSE });
        paused = matches!(item, Err(RecvTimeoutError::Timeout));
        if matches!(item, Err(RecvTimeoutError::Disconnected)) {
            // A panic must not pass for the end of the input.
            thread.take()?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            return None;
        }
        Some(item.ok())
    }))
}

/// Hands each item to `write` while the next is made, so that at most two exist at once.
/// The items before an error are all written.
pub fn write_behind<T: Send>(
    items: impl Iterator<Item = Result<T>>,
    write: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    thread::scope(|scope| {
        let (sender, receiver) = sync_channel(0);
        let thread = thread::Builder::new().name("write".into());
        let thread = thread.spawn_scoped(scope, || receiver.into_iter().try_for_each(write)).about(NO_THREAD)?;
        // Sending fails only after `write` has, whose error comes from the thread.
        let mut sent = items.map(move |item| Ok(sender.send(item?).is_ok()));
        let stop = sent.find(|sent| !matches!(sent, Ok(true)));
        drop(sent);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        stop.transpose().map(drop)
    })
}
