//! ffmpeg and ffprobe as child processes.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::{self, JoinHandle};

use crate::{Error, Result};

/// A running program, which is stopped when this is dropped.
pub(super) struct Process {
    pub child: Child,
    /// The process that started it. A fork inherits this struct, but neither the program nor the thread.
    owner: u32,
    /// Reads the log, and gives the first errors in it.
    log: Option<JoinHandle<Vec<String>>>,
}

/// `program` with no input, whose log has messages from `level` up.
pub(super) fn command(program: &str, level: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-hide_banner", "-loglevel", &format!("repeat+level+{level}")]).env("AV_LOG_FORCE_NOCOLOR", "1");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // In a group of its own it does not get the terminal's Ctrl-C, so the caller decides what
    // that means. If the caller dies, the broken pipe ends it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    #[cfg(windows)]
    std::os::windows::process::CommandExt::creation_flags(&mut command, 0x200);
    command
}

/// A name that ffmpeg takes for a file, never for an option or a protocol.
pub(super) fn file_url(path: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(path);
    url
}

impl Process {
    /// Starts a [`command`]. `listen` gets each line of its log.
    pub fn start(command: &mut Command, mut listen: impl FnMut(&str) + Send + 'static) -> Result<Self> {
        const MOST_ERRORS: usize = 64;
        let program = command.get_program().display().to_string();
        let child = command.spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::device(format_args!(
                "this format needs ffmpeg, and {program} is not on the PATH; install it with \
                 `sudo apt install ffmpeg`, `brew install ffmpeg` or `winget install ffmpeg`"
            )),
            _ => Error::device(format_args!("cannot start {program}: {error}")).caused_by(error),
        })?;
        let mut process = Self { child, owner: std::process::id(), log: None };
        let log = BufReader::new(process.child.stderr.take().expect("the log is piped"));
        process.log = Some(thread::Builder::new().spawn(move || {
            let mut errors = Vec::new();
            for line in log.split(b'\n').map_while(io::Result::ok) {
                let line = String::from_utf8_lossy(&line);
                listen(&line);
                if errors.len() < MOST_ERRORS && (line.contains("[error] ") || line.contains("[fatal] ")) {
                    errors.push(line.trim().to_owned());
                }
            }
            errors
        })?);
        Ok(process)
    }

    pub fn output(&mut self) -> ChildStdout {
        self.child.stdout.take().expect("the output is piped, and taken once")
    }

    /// Waits for the end, and gives the errors that the program logged but got over. If it failed,
    /// the error is its reason.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        let status = self.child.wait()?;
        let errors = self.log.take().and_then(|log| log.join().ok()).unwrap_or_default();
        match errors.first() {
            _ if status.success() => Ok(errors),
            Some(line) if status.code().is_some() => Err(Error::input(message(line))),
            _ => Err(Error::device(status)),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.owner != std::process::id() {
            return std::mem::forget(self.log.take());
        }
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A line of the log without its origin, its level and the file's name.
pub(super) fn message(line: &str) -> &str {
    let text =
        ["[error] ", "[fatal] "].into_iter().find_map(|level| line.split_once(level)).map_or(line, |parts| parts.1);
    let text = if text.starts_with("file:") { text.rsplit(": ").next().unwrap_or(text) } else { text };
    text.split(" for 'file:").next().unwrap_or(text).trim_end_matches(['.', '!'])
}
