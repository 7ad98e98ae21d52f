//! Keeps the screens from going to sleep, which would take a panel's signal away. winit has no call for it.
//!
//! An `Awake` does so from `new` until it is dropped, if it is renewed several times a second. It stays on the thread
//! of its window, and must not outlive it. `new` gives `None` where the system offers no way.

pub(super) use self::system::Awake;

#[cfg(all(unix, not(target_vendor = "apple")))]
mod system {
    use std::ffi::{CStr, c_int, c_void};
    use std::time::{Duration, Instant};

    use winit::raw_window_handle::{HasDisplayHandle, RawDisplayHandle};

    /// Half of the shortest time-out that X11 can have.
    const RESET_EVERY: Duration = Duration::from_millis(500);

    type Call = unsafe extern "C" fn(*mut c_void) -> c_int;

    /// Resets X11's idle time, as a key would. The screen saver and DPMS both go by it.
    pub struct Awake {
        display: *mut c_void,
        calls: [Call; 2],
        due: Instant,
    }

    impl Awake {
        pub fn new(window: &winit::window::Window) -> Option<Self> {
            let RawDisplayHandle::Xlib(handle) = window.display_handle().ok()?.as_raw() else { return None };
            // SAFETY: the name ends in a zero, and winit has loaded the library already.
            let library = std::ptr::NonNull::new(unsafe { libc::dlopen(c"libX11.so.6".as_ptr(), libc::RTLD_LAZY) })?;
            // SAFETY: both functions below take a `Display *` and give an `int`, and a null pointer becomes `None`.
            let find = |name: &CStr| unsafe {
                std::mem::transmute::<*mut c_void, Option<Call>>(libc::dlsym(library.as_ptr(), name.as_ptr()))
            };
            let calls = [find(c"XResetScreenSaver")?, find(c"XFlush")?];
            Some(Self { display: handle.display?.as_ptr(), calls, due: Instant::now() })
        }

        pub fn renew(&mut self) {
            if Instant::now() >= self.due {
                // SAFETY: the display is that of the event loop, which is never closed.
                self.calls.iter().for_each(|call| _ = unsafe { call(self.display) });
                self.due = Instant::now() + RESET_EVERY;
            }
        }
    }
}

#[cfg(windows)]
mod system {
    use windows_sys::Win32::System::Power::{
        ES_CONTINUOUS, ES_DISPLAY_REQUIRED, ES_SYSTEM_REQUIRED, SetThreadExecutionState,
    };

    /// It asks anew each time, so that the end of one window does not end the request of another.
    pub struct Awake;

    impl Awake {
        pub fn new(_: &winit::window::Window) -> Option<Self> {
            Some(Self)
        }

        pub fn renew(&mut self) {
            // SAFETY: it takes only flags.
            unsafe { SetThreadExecutionState(ES_CONTINUOUS | ES_DISPLAY_REQUIRED | ES_SYSTEM_REQUIRED) };
        }
    }

    impl Drop for Awake {
        fn drop(&mut self) {
            // SAFETY: it takes only flags.
            unsafe { SetThreadExecutionState(ES_CONTINUOUS) };
        }
    }
}

#[cfg(target_vendor = "apple")]
mod system {
    use std::process::{Child, Command};

    /// The system's `caffeinate`, which ends with this process at the latest.
    pub struct Awake(Child);

    impl Awake {
        pub fn new(_: &winit::window::Window) -> Option<Self> {
            let own = std::process::id().to_string();
            Command::new("/usr/bin/caffeinate").args(["-d", "-i", "-w", &own]).spawn().ok().map(Self)
        }

        pub fn renew(&mut self) {}
    }

    impl Drop for Awake {
        fn drop(&mut self) {
            // It may have ended already, as at Ctrl-C.
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
}
