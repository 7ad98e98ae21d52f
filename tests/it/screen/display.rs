//! An X server of the test's own, whose pixels can be read.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::Sandbox;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A process that ends with the test.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, name: &str) {
        let _ = Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status();
    }

    /// Closes the input of `play`, waits for its success, and gives its report.
    pub fn report(mut self) -> Value {
        drop(self.0.stdin.take());
        until("play to end", || self.0.try_wait().unwrap().inspect(|status| assert!(status.success())).is_some());
        serde_json::from_reader(self.0.stdout.take().unwrap()).unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.0.try_wait().is_ok_and(|status| status.is_none()) {
            // Unlike a kill, this lets the server remove its socket.
            self.signal("TERM");
            let _ = self.0.wait();
        }
    }
}

pub fn until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub struct Display {
    _server: Option<Running>,
    pub sandbox: Sandbox,
    /// The server's file of the screen.
    pixels: PathBuf,
    name: String,
    size: (usize, usize),
}

impl Display {
    pub fn new(width: usize, height: usize) -> Self {
        let sandbox = Sandbox::new();
        let options = format!("-displayfd 1 -nolisten tcp -noreset -nocursor -wr -screen 0 {width}x{height}x24 -fbdir");
        let mut command = Command::new("Xvfb");
        command.args(options.split(' ')).arg(sandbox.path("")).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut server, mut number) =
            (Running(command.spawn().expect("scripts/test.sh installs Xvfb")), String::new());
        BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
        assert!(!number.is_empty(), "Xvfb did not start");
        let (pixels, name) = (sandbox.path("Xvfb_screen0"), format!(":{}", number.trim()));
        Self { _server: Some(server), sandbox, pixels, name, size: (width, height) }
    }

    /// For a test that uses screens from the library, which a process can do on only one display. It runs the test again in a
    /// process of its own, where this gives the display. Here it gives `None`, once that has passed.
    pub fn for_this_test(width: usize, height: usize) -> Option<Self> {
        const MARK: &str = "PULSEFRAME_TEST_SCREEN";
        if let Some(pixels) = std::env::var_os(MARK) {
            let (name, size) = (std::env::var("DISPLAY").unwrap(), (width, height));
            return Some(Self { _server: None, sandbox: Sandbox::new(), pixels: pixels.into(), name, size });
        }
        let (display, thread) = (Self::new(width, height), std::thread::current());
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.args(["--exact", thread.name().unwrap()]).env(MARK, &display.pixels);
        let output = again.env("DISPLAY", &display.name).env_remove("WAYLAND_DISPLAY").output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && said.contains(" 1 passed"), "{said}");
        None
    }

    /// The first word of `line` as a program on this display, with the rest as its arguments.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let program =
            words.next().map(|name| if name == "pulseframe" { env!("CARGO_BIN_EXE_pulseframe") } else { name });
        let mut command = Command::new(program.unwrap());
        command.args(words).current_dir(self.sandbox.path("")).env("DISPLAY", &self.name).env_remove("WAYLAND_DISPLAY");
        // A high-DPI desktop must change nothing.
        command.env("WINIT_X11_SCALE_FACTOR", "1.75");
        command
    }

    /// Runs a program that must end with `status`, and gives its stdout and its stderr.
    pub fn run(&self, line: &str, status: i32) -> [String; 2] {
        let output = self.command(line).output().unwrap();
        let said = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {said:?}");
        said
    }

    /// Presses a key in the window. xdotool fails if that is gone before the key is let go, so its status tells nothing.
    pub fn press(&self, key: &str) {
        self.command(&format!("xdotool search --name pulseframe windowfocus --sync key {key}")).output().unwrap();
    }

    /// Starts `play`, with a pipe as its standard input.
    pub fn play(&self, arguments: &str) -> Running {
        let mut command = self.command(&format!("pulseframe play {arguments} --json --quiet"));
        Running(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap())
    }

    /// The screen as RGB888.
    pub fn pixels(&self) -> Vec<u8> {
        // An XWD file: a header of big-endian words, a table of colours, then rows of B, G, R and a spare byte.
        let file = std::fs::read(&self.pixels).unwrap();
        let word = |index: usize| u32::from_be_bytes(file.as_chunks().0[index]) as usize;
        let rows = file[word(0) + 12 * word(19)..].chunks(word(12)).take(self.size.1);
        rows.flat_map(|row| row.chunks(4).take(self.size.0)).flat_map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect()
    }

    /// The pictures that `export` makes of what `encode` makes with these arguments, in `clip.pdm`.
    pub fn exported(&self, arguments: &str, order: &str) -> Vec<Vec<u8>> {
        let (width, height) = self.size;
        self.sandbox.run(&format!("encode {arguments} --size {width}x{height} --color mono --force -o clip.pdm"));
        let bytes = self.sandbox.run(&format!("export clip.pdm --format rgb24 --order {order} -o -"));
        bytes.chunks(3 * width * height).map(<[u8]>::to_vec).collect()
    }
}
