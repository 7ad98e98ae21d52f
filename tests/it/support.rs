//! What the tests share.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};

use assert_cmd::Command;
use pulseframe::stream::{Expand, Reader};
use tempfile::TempDir;

/// A folder in which a test runs the command.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `pulseframe` with the words of `line` as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pulseframe"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    /// Runs a command that must succeed, and gives its stdout.
    pub fn run(&self, line: &str) -> Vec<u8> {
        self.command(line).assert().success().get_output().stdout.clone()
    }

    /// Runs a command that must succeed, and gives its stderr.
    pub fn messages(&self, line: &str) -> String {
        String::from_utf8(self.command(line).assert().success().get_output().stderr.clone()).unwrap()
    }

    /// Runs a command with `--json`, and gives its report.
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_slice(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// Runs a command on one thread under the shell's `ulimit` with the options `limit`.
    pub fn limited(&self, limit: &str, line: &str) -> Command {
        let mut command = Command::new("sh");
        let script = format!("ulimit {limit}; exec \"$0\" {line} --quiet --threads 1");
        command.current_dir(self.0.path()).args(["-c", &script, env!("CARGO_BIN_EXE_pulseframe")]);
        // Each further arena takes 64 MB of address space.
        command.env("MALLOC_ARENA_MAX", "1");
        command
    }

    /// Runs a [`limited`](Self::limited) command that must fail with status 1 and one line, and leave no hidden file.
    pub fn fail_under(&self, limit: &str, line: &str) -> String {
        let error = String::from_utf8(self.limited(limit, line).assert().code(1).get_output().stderr.clone()).unwrap();
        assert!(error.starts_with("error: ") && error.lines().count() == 1, "{line}: {error}");
        let mut names = self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        assert_eq!(names.find(|name| name.as_encoded_bytes().starts_with(b".")), None, "{line}");
        error
    }

    /// Runs a command that must fail with `status`, and gives its error line.
    pub fn fail(&self, line: &str, status: i32) -> String {
        let stderr = self.command(line).assert().code(status).get_output().stderr.clone();
        let stderr = String::from_utf8(stderr).unwrap();
        stderr
            .lines()
            .rfind(|line| line.starts_with("error"))
            .unwrap_or_else(|| panic!("no error in {stderr:?}"))
            .to_owned()
    }
}

/// The light of each plane of a stream with dim planes, repeats included.
pub fn lights(sandbox: &Sandbox, stream: &str) -> Vec<f64> {
    let planes = Expand::new(Reader::open(sandbox.path(stream)).unwrap());
    planes.flat_map(|planes| planes.unwrap().light().unwrap().to_vec()).collect()
}

/// A Y4M clip at `fps` whose bytes come from `sample(frame, index)`; `chroma` is `mono` or `420`.
pub fn y4m(
    width: usize,
    height: usize,
    chroma: &str,
    fps: &str,
    frames: usize,
    sample: impl Fn(usize, usize) -> u8,
) -> Vec<u8> {
    let mono = chroma == "mono";
    let bytes = width * height + if mono { 0 } else { 2 * width.div_ceil(2) * height.div_ceil(2) };
    let range = if mono { "FULL" } else { "LIMITED" };
    let mut clip = format!("YUV4MPEG2 W{width} H{height} F{fps} Ip C{chroma} XCOLORRANGE={range}\n").into_bytes();
    for frame in 0..frames {
        clip.extend(b"FRAME\n");
        clip.extend((0..bytes).map(|index| sample(frame, index)));
    }
    clip
}

/// A file or folder of the corpus. A test that uses it has `corpus` in its name, and is marked
/// `#[ignore = "needs PULSEFRAME_CORPUS"]`.
pub fn corpus(name: &str) -> PathBuf {
    let root = std::env::var_os("PULSEFRAME_CORPUS").expect("PULSEFRAME_CORPUS names the folder of real data");
    Path::new(&root).join(name).canonicalize().unwrap()
}

/// What the corpus's independent scorer prints for the words of `line`. A test keeps one process of it.
pub fn judge(sandbox: &Sandbox, line: &str) -> serde_json::Value {
    fn start() -> Child {
        let mut python = std::process::Command::new("python3");
        python.args(["-c", include_str!("judge.py")]).arg(corpus("../tools/judge.py"));
        python.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap()
    }
    thread_local!(static JUDGE: RefCell<Child> = RefCell::new(start()));
    let words: Vec<_> = sandbox.0.path().to_str().into_iter().chain(line.split_whitespace()).collect();
    let mut answer = String::new();
    JUDGE.with_borrow_mut(|judge| {
        writeln!(judge.stdin.as_mut().unwrap(), "{}", serde_json::json!(words)).unwrap();
        BufReader::new(judge.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
    });
    serde_json::from_str(&answer).unwrap_or_else(|_| panic!("the judge failed on {line}"))
}

/// The files of a corpus folder with this extension, sorted.
pub fn corpus_files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(corpus(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    assert!(!files.is_empty(), "{folder} has no {extension} files");
    files.sort();
    files
}
