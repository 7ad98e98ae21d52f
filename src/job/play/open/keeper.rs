//! Keeps a display's idle picture standing, on a thread of its own, whenever the caller does not use the display.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::job::play::display::Driver;
use crate::support::lock;
use crate::{About, Error, ErrorKind, Result};

/// Dropping it closes the display.
pub(super) struct Keeper(Arc<Shared>);

struct Shared {
    state: Mutex<State>,
    /// Whether the caller waits for the state.
    is_wanted: AtomicBool,
    given_back: Condvar,
}

struct State {
    /// `None` once the caller has closed it.
    driver: Option<Box<dyn Driver>>,
    /// Why the display has closed by itself, and whether the caller has heard of that.
    failure: Option<(Error, bool)>,
}

impl Keeper {
    pub fn start(driver: Box<dyn Driver>) -> Result<Self> {
        let state = Mutex::new(State { driver: Some(driver), failure: None });
        let shared = Arc::new(Shared { state, is_wanted: AtomicBool::new(false), given_back: Condvar::new() });
        let (thread, kept) = (std::thread::Builder::new().name("idle".into()), shared.clone());
        thread.spawn(move || kept.keep()).about("cannot start a thread").map(|_| Self(shared))
    }

    /// Lends the display to `work`, which must keep the idle picture standing itself.
    pub fn with<T>(&self, work: impl FnOnce(&mut dyn Driver) -> Result<T>) -> Result<T> {
        let mut state = self.take();
        // The thread goes on once the lock is free.
        self.0.given_back.notify_one();
        match &mut *state {
            State { failure: Some((error, is_told)), .. } => {
                *is_told = true;
                Err(error.clone())
            }
            State { driver, .. } => work(driver.as_deref_mut().ok_or_else(|| Error::device("the display is closed"))?),
        }
    }

    /// It also fails if the idle picture was lost since the last call, unless the user ended it.
    pub fn close(&self) -> Result<()> {
        let mut state = self.take();
        self.0.given_back.notify_one();
        match (state.driver.take(), state.failure.take()) {
            (_, Some((error, false))) if error.kind() != ErrorKind::Cancelled => Err(error),
            (Some(mut driver), None) => driver.close(),
            _ => Ok(()),
        }
    }

    fn take(&self) -> MutexGuard<'_, State> {
        self.0.is_wanted.store(true, Ordering::SeqCst);
        let state = lock(&self.0.state);
        self.0.is_wanted.store(false, Ordering::SeqCst);
        state
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        // A caller who wants the error calls `close`.
        let _ = self.close();
    }
}

impl Shared {
    fn keep(&self) {
        let (mut state, is_wanted) = (lock(&self.state), || self.is_wanted.load(Ordering::SeqCst));
        while let Some(driver) = &mut state.driver {
            let pause = match driver.tend(&is_wanted) {
                // The caller gives the state back soon, or finds out for itself what is wrong.
                _ if is_wanted() => Duration::from_secs(1),
                Ok(pause) => pause,
                Err(error) => {
                    // The first failure says more than any that it causes.
                    let _ = driver.close();
                    state.failure = Some((error, false));
                    return;
                }
            };
            state = self.given_back.wait_timeout(state, pause).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}
