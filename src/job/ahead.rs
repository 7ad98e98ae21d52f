//! Reading and writing on threads of their own, so that they overlap with computing.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::{About, Error, Result};

const NO_THREAD: &str = "cannot start a thread";

/// An input that gives nothing for this long has paused.
const PAUSE: Duration = Duration::from_millis(20);
/// How often a pause is reported again, so that a job can be cancelled while its input is silent.
const STILL_PAUSED: Duration = Duration::from_millis(200);

/// Hands an item to the consumer, and fails once that has gone.
pub type Give<'a, T> = &'a dyn Fn(T) -> Result<()>;

/// Items that another thread makes. Its error comes after them, and its panic goes on in the consumer.
///
/// Dropping this does not wait for the thread, which may be blocked on a silent pipe.
pub struct Producer<T, R = ()> {
    receiver: Receiver<T>,
    thread: Option<JoinHandle<Result<R>>>,
    /// What the thread returned, once all items are taken.
    pub result: Option<R>,
}

impl<T: Send + 'static, R: Send + 'static> Producer<T, R> {
    /// `ahead` items may wait, besides the one in the thread's hands.
    pub fn start(
        name: &str,
        ahead: usize,
        produce: impl FnOnce(Give<T>) -> Result<R> + Send + 'static,
    ) -> Result<Self> {
        let (sender, receiver) = sync_channel(ahead);
        let run = move || produce(&|item| sender.send(item).map_err(|_| Error::device("the job has ended")));
        let thread = thread::Builder::new().name(name.into()).spawn(run).about(NO_THREAD)?;
        Ok(Self { receiver, thread: Some(thread), result: None })
    }

    /// Waits up to `patience` for the next item. It is `None` at the end.
    pub fn poll(&mut self, patience: Duration) -> Result<Poll<Option<T>>> {
        match self.receiver.recv_timeout(patience) {
            Ok(item) => Ok(Poll::Ready(Some(item))),
            Err(RecvTimeoutError::Timeout) => Ok(Poll::Pending),
            Err(RecvTimeoutError::Disconnected) => {
                if let Some(thread) = self.thread.take() {
                    self.result = Some(thread.join().unwrap_or_else(|panic| resume_unwind(panic))?);
                }
                Ok(Poll::Ready(None))
            }
        }
    }
}

impl<T: Send + 'static, R: Send + 'static> Iterator for Producer<T, R> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.poll(Duration::MAX).map(|polled| if let Poll::Ready(item) = polled { item } else { None }).transpose()
    }
}

/// The items of `items`, each made while the one before it is in use.
pub fn read_ahead<T: Send + 'static>(
    items: impl Iterator<Item = T> + Send + 'static,
) -> Result<impl Iterator<Item = T>> {
    read_ahead_with_pauses(items).map(Iterator::flatten)
}

/// As [`read_ahead`], with a `None` now and then while the next item is slow to come.
pub fn read_ahead_with_pauses<T: Send + 'static>(
    mut items: impl Iterator<Item = T> + Send + 'static,
) -> Result<impl Iterator<Item = Option<T>>> {
    let (mut producer, mut paused) = (Producer::start("read", 0, move |give| items.try_for_each(give))?, false);
    Ok(std::iter::from_fn(move || {
        // The thread fails only once nobody listens.
        let polled = producer.poll(if paused { STILL_PAUSED } else { PAUSE }).ok()?;
        paused = polled.is_pending();
        if let Poll::Ready(item) = polled { item.map(Some) } else { Some(None) }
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
        thread.join().unwrap_or_else(|panic| resume_unwind(panic))?;
        stop.transpose().map(drop)
    })
}
