//! Runs the commands in the `sh` blocks of the README and the guides, as a reader would who types them in turn.
//!
//! A command that ends in a comment `# needs …` takes hardware or an install. If it is a `play`, it runs against a
//! stand-in for that hardware. Any other is only parsed. A command that ends in `&` must have ended by itself at the
//! next `wait`, or at the end of its page.

use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::{in_repository, lines};
use crate::dlp::DLP6500;
use crate::dlp::fake::Fake;
use crate::live::PATIENT;
use crate::screen::display::Display;

const PAGES: [&str; 8] = [
    "README.md",
    "docs/convert.md",
    "docs/choose-a-rate.md",
    "docs/calibrate.md",
    "docs/dlp-board.md",
    "docs/led-panel.md",
    "docs/rtl.md",
    "docs/python.md",
];
/// The folders of the repository that the commands read.
const COPIED: [&str; 5] = ["boards", "profiles", "rtl", "scripts", "testdata"];
/// Only a command that hangs takes this long.
const LIMIT: Duration = Duration::from_secs(180);

/// The commands of a page. Each is as many lines as bash needs to find it whole.
fn commands(page: &str) -> Vec<String> {
    let (mut commands, mut command) = (Vec::new(), String::new());
    for (block, line) in lines(&in_repository(page)) {
        assert!(block.is_some() || !line.starts_with("    pulseframe "), "{page}: put `{line}` in an `sh` block");
        if block.as_deref() == Some("sh") && !(command.is_empty() && line.trim().is_empty()) {
            command.extend([&line, "\n"]);
            let complaints = Command::new("bash").args(["-n", "-c", &command]).output().unwrap().stderr;
            if complaints.is_empty() && !line.ends_with('\\') {
                commands.push(std::mem::take(&mut command).trim().to_owned());
            }
        }
    }
    assert!(command.is_empty(), "{page}: bash cannot parse {command}");
    assert!(!commands.is_empty(), "{page} has no commands");
    commands
}

fn value_of<'a>(command: &'a str, option: &str) -> Option<&'a str> {
    command.split_whitespace().skip_while(|&word| word != option).nth(1)
}

/// Appends an option, which may have a value, unless the command sets it already.
fn with_option(command: &str, option: &str) -> String {
    let is_set = command.split_whitespace().any(|word| option.split(' ').next() == Some(word));
    format!("{command} {}", if is_set { "" } else { option })
}

/// A command that has been started. If it is dropped before its end, all its processes are killed.
struct Started {
    command: String,
    shell: Child,
    said: NamedTempFile,
}

impl Started {
    fn must_succeed(mut self) {
        let start = Instant::now();
        while self.shell.try_wait().unwrap().is_none() && start.elapsed() < LIMIT {
            std::thread::sleep(Duration::from_millis(5));
        }
        let (status, said) = (self.shell.try_wait().unwrap(), std::fs::read(self.said.path()).unwrap());
        let outcome = status.map_or("it does not end".to_owned(), |status| status.to_string());
        let said = String::from_utf8_lossy(&said);
        assert!(status.is_some_and(|status| status.success()), "{}\n{outcome}\n{said}", self.command);
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        if self.shell.try_wait().is_ok_and(|status| status.is_none()) {
            let _ = Command::new("bash").args(["-c", &format!("kill -KILL -- -{}", self.shell.id())]).status();
            let _ = self.shell.wait();
        }
    }
}

/// A fresh folder that looks like the repository, and a screen of a DLP6500's size.
struct Desk(Display);

impl Desk {
    fn new() -> Self {
        let display = Display::new(1920, 1080);
        let mut copy = Command::new("cp");
        assert!(
            copy.arg("-r").args(COPIED.map(in_repository)).arg(display.sandbox.path("")).status().unwrap().success()
        );
        Self(display)
    }

    fn start(&self, command: &str) -> Started {
        let command = command.replace("cargo run --release --", "pulseframe");
        let built = Path::new(env!("CARGO_BIN_EXE_pulseframe")).parent().unwrap();
        let said = NamedTempFile::new().unwrap();
        let log = || File::options().append(true).open(said.path()).unwrap();
        let mut shell = self.0.command("bash -o pipefail -c");
        shell.arg(&command).env("PATH", format!("{}:{}", built.display(), std::env::var("PATH").unwrap()));
        let shell = shell.stdin(Stdio::null()).stdout(log()).stderr(log()).process_group(0).spawn().unwrap();
        Started { command, shell, said }
    }

    /// Runs a `play` that ends its command, to a stand-in for its target, and once where it would loop.
    fn play_to_stand_in(&self, command: &str) {
        let target = value_of(command, "--to").unwrap();
        let command = with_option(command, PATIENT).replace("--loop ", "--loop=1 ");
        if target == "dlp" || target.starts_with("screen") || target == "preview" {
            let controller = Fake::new(DLP6500).attach(&self.0.sandbox);
            self.start(&format!("{command} --usb unix:usb")).must_succeed();
            assert_eq!(controller.finish().started.is_empty(), !command.contains(" dlp"), "{command}");
        } else {
            let profile = value_of(&command, "--panel").map_or(String::new(), |name| format!("--panel {name}"));
            let board = self.start(&format!("pulseframe panel --listen unix:stand-in --once {profile}"));
            self.start(&with_option(&command.replace(target, "unix:stand-in"), "--reconnect")).must_succeed();
            board.must_succeed();
        }
    }

    /// Checks as much of a command that needs hardware or an install as can be checked without.
    fn try_out(&self, command: &str) {
        if command.contains("pulseframe play ") {
            self.play_to_stand_in(command);
        } else if command.starts_with("pulseframe ") {
            // The options before `--help` are still read.
            self.start(&format!("{} --help", command.split('|').next().unwrap())).must_succeed();
        }
        for script in command.split_whitespace().filter(|word| word.starts_with("scripts/")) {
            assert!(in_repository(script).is_file(), "there is no {script}");
        }
    }
}

#[test]
fn the_commands_of_the_readme_and_the_guides_run_in_order_in_one_folder() {
    let desk = Desk::new();
    for page in PAGES {
        let mut background = Vec::new();
        for command in commands(page).into_iter().chain(["wait".to_owned()]) {
            let start = Instant::now();
            if let Some((command, _)) = command.split_once("# needs ") {
                desk.try_out(command.trim_end());
            } else if let Some(command) = command.strip_suffix('&') {
                background.push(desk.start(command));
            } else if command == "wait" {
                background.drain(..).for_each(Started::must_succeed);
            } else {
                desk.start(&command).must_succeed();
            }
            println!("{page}: {:5.1} s: {command}", start.elapsed().as_secs_f64());
        }
    }
}
