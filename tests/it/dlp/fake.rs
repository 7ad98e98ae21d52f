//! A controller on a Unix socket, which refuses what TI's guides forbid, and has the faults that owners report.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use pulseframe::dlp::{Options, Usb};

use super::image::{self, Image, number};
use crate::support::Sandbox;

const UNKNOWN: u8 = 3;
const WRONG_MODE: u8 = 5;
const BAD_PARAMETER: u8 = 6;
const BAD_COMPRESSION: u8 = 9;
const BAD_BIT: u8 = 10;
const BAD_EXPOSURE: u8 = 14;
const BAD_NUMBER: u8 = 15;
const BAD_DEFINITION: u8 = 16;

/// What goes wrong when a command with this code comes.
#[derive(Clone, Copy)]
pub enum Fault {
    Error(usize, u8),
    Silence(usize),
    /// The cable is pulled once the command is answered.
    Unplug(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    pub exposure: usize,
    pub dark: usize,
    pub leds: u8,
    pub image: usize,
    pub bit: usize,
    pub waits: bool,
    /// Whether trigger output 2 marks it.
    pub marked: bool,
}

#[derive(Default)]
pub struct Fake {
    /// A DLPC900's code for its mirror device; `None` is a DLPC350.
    pub device: Option<u8>,
    pub fault: Option<Fault>,
    pub no_signal: bool,
    pub mode: u8,
    pub running: bool,
    pub standby: bool,
    pub idle: bool,
    /// Otherwise a read in video-pattern mode hangs a DLPC900.
    pub survives_reads: bool,
    /// The port's setting as it was when the receiver came on after its rest.
    pub latched_port: u8,
    /// Each start: when it came, and its table.
    pub runs: Vec<(Instant, Vec<Entry>)>,
    /// The table that was last started, and the patterns to show in all.
    pub started: Vec<Entry>,
    pub shown: usize,
    /// Each write from its length on, as it came.
    pub writes: Vec<Vec<u8>>,
    /// The last data of the commands that only store a setting.
    pub settings: BTreeMap<usize, Vec<u8>>,
    entries: BTreeMap<usize, Entry>,
    committed: Option<usize>,
    /// By index and controller.
    images: BTreeMap<(usize, usize), Image>,
    /// The image on its way: its index and controller, its size, and its bytes so far.
    loading: Option<((usize, usize), usize, Vec<u8>)>,
    error: u8,
    /// The entries that a reordering has chosen.
    order: Option<Vec<usize>>,
    /// When a counted run ends. Triggers come at once.
    ends: Option<Instant>,
    receiver_off: Option<Instant>,
    entered_video_patterns: Option<Instant>,
}

/// A fake that is waiting for its host.
pub struct Attached {
    socket: PathBuf,
    thread: JoinHandle<Fake>,
}

impl Attached {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.usb, options.timeout) = (Usb::Socket(self.socket.clone()), Duration::from_secs(60));
        options
    }

    /// The fake, once its host has gone.
    pub fn finish(self) -> Fake {
        // In case no host came.
        drop(UnixStream::connect(&self.socket));
        let fake = self.thread.join().unwrap();
        std::fs::remove_file(self.socket).unwrap();
        fake
    }
}

fn require(condition: bool, error: u8) -> Result<(), u8> {
    condition.then_some(()).ok_or(error)
}

impl Fake {
    pub fn new(device: Option<u8>) -> Self {
        Self { device, ..Self::default() }
    }

    /// Listens at `unix:usb` in the sandbox, for one host.
    pub fn attach(mut self, sandbox: &Sandbox) -> Attached {
        let socket = sandbox.path("usb");
        let listener = UnixListener::bind(&socket).unwrap();
        let thread = std::thread::spawn(move || {
            // The host's leaving ends it.
            let _ = self.serve(listener.accept().unwrap().0);
            self
        });
        Attached { socket, thread }
    }

    /// The planes of the table that was started, from the uploaded images.
    pub fn planes(&self) -> Vec<u8> {
        let parts = |index| self.images.range((index, 0)..=(index, 1)).map(|(_, part)| part).collect::<Vec<_>>();
        self.started.iter().flat_map(|entry| image::plane(&parts(entry.image), entry.bit)).collect()
    }

    /// Whether the mirrors are dark, whatever the computer's screen shows.
    pub fn is_dark(&self) -> bool {
        self.mode != 0 && !self.running && !self.idle
    }

    fn serve(&mut self, mut socket: UnixStream) -> io::Result<()> {
        loop {
            let mut message = vec![0; 64];
            socket.read_exact(&mut message)?;
            let (flags, end, command) = (message[0], 4 + number(&message[2..4]), number(&message[4..6]));
            assert!((6..=512).contains(&end), "a message of {end} bytes");
            message.resize(end.next_multiple_of(64), 0);
            socket.read_exact(&mut message[64..])?;
            if self.ends.take_if(|end| *end <= Instant::now()).is_some() {
                self.running = false;
            }
            let hangs = flags & 0x80 != 0 && self.mode == 2 && !self.survives_reads;
            let result = match self.fault {
                _ if hangs => return io::copy(&mut socket, &mut io::sink()).map(drop),
                Some(Fault::Silence(at)) if at == command => return io::copy(&mut socket, &mut io::sink()).map(drop),
                Some(Fault::Error(at, code)) if at == command => Err(code),
                _ if self.standby && (flags & 0x80 != 0 || message[4..7] != [0, 2, 0]) => Err(WRONG_MODE),
                _ if flags & 0x80 != 0 => self.read(command),
                _ => {
                    self.writes.push(message[2..end].to_vec());
                    let write = if self.device.is_some() { Self::write_dlpc900 } else { Self::write_dlpc350 };
                    write(self, command, &message[6..end]).map(|()| 0)
                }
            };
            self.error = result.err().unwrap_or(0);
            if flags & 0x40 != 0 {
                let mut reply = [0; 64];
                let failed = u8::from(result.is_err()) << 5;
                reply[..5].copy_from_slice(&[flags | failed, message[1], flags >> 7, 0, result.unwrap_or(0)]);
                if command == 0x0205 {
                    // Firmware 6.2.1.
                    reply[2..8].copy_from_slice(&[16, 0, 1, 0, 2, 6]);
                }
                socket.write_all(&reply)?;
            }
            if matches!(self.fault, Some(Fault::Unplug(at)) if at == command) {
                return Ok(());
            }
        }
    }

    fn is_locked(&self) -> bool {
        !self.no_signal && self.settings.get(&0x1a01).is_some_and(|receiver| receiver[0] != 0)
    }

    fn read(&mut self, command: usize) -> Result<u8, u8> {
        match (command, self.device) {
            (0x1a1b, _) => Ok(self.mode),
            (0x0200 | 0x0205, _) => Ok(0),
            (0x0201, Some(_)) => Ok(self.idle.into()),
            (0x1a01 | 0x1a03, Some(_)) => Ok(self.settings.get(&command).map_or(0, |value| value[0])),
            (0x0100, Some(_)) => Ok(self.error),
            (0x0206, Some(device)) => Ok(device),
            (0x1a0a, _) => Ok(1),
            (0x1a0c, _) => Ok(u8::from(self.running) << 1 | u8::from(self.is_locked()) << 3),
            (0x1a1a, None) => Ok(self.entries.values().any(|entry| entry.exposure < 235).into()),
            _ => Err(UNKNOWN),
        }
    }

    fn start(&mut self) -> Result<(), u8> {
        require(!self.idle, WRONG_MODE)?;
        let all = (0..self.committed.ok_or(BAD_DEFINITION)?).collect();
        let table = self.order.clone().unwrap_or(all).into_iter().map(|index| self.entries.get(&index).copied());
        self.started = table.collect::<Option<_>>().ok_or(BAD_DEFINITION)?;
        let parts = if self.device == Some(1) { 1 } else { 2 };
        let is_loaded = |entry: &Entry| (0..parts).all(|part| self.images.contains_key(&(entry.image, part)));
        let is_ready = if self.mode == 3 { self.started.iter().all(is_loaded) } else { self.started[0].waits };
        require(is_ready, BAD_DEFINITION)?;
        let shown = self.started.iter().cycle().take(self.shown.min(1 << 20));
        let length = Duration::from_micros(shown.map(|entry| (entry.exposure + entry.dark) as u64).sum());
        let now = Instant::now();
        (self.running, self.ends) = (true, (self.shown > 0).then_some(now + length));
        self.runs.push((now, self.started.clone()));
        Ok(())
    }

    /// A receiver that comes on again within half a second finds no signal.
    fn switch_receiver(&mut self, input: u8) {
        let was_on = self.settings.insert(0x1a01, vec![input]).is_some_and(|before| before != [0]);
        if input == 0 {
            self.receiver_off = Some(Instant::now());
        } else if !was_on {
            self.no_signal |= self.receiver_off.is_some_and(|since| since.elapsed() < Duration::from_millis(500));
            self.latched_port = self.settings.get(&0x1a03).map_or(0, |port| port[0]);
        }
    }

    fn write_dlpc900(&mut self, command: usize, data: &[u8]) -> Result<(), u8> {
        require(command == 0x1a24 || !self.running, WRONG_MODE)?;
        let is_settled = self.entered_video_patterns.is_none_or(|since| since.elapsed() >= Duration::from_secs(2));
        require(is_settled, WRONG_MODE)?;
        require(self.mode != 0 || !(0x1a24..=0x1a34).contains(&command), WRONG_MODE)?;
        match (command, data) {
            (0x0200, &[power @ (0 | 1)]) => self.standby = power == 1,
            (0x0201, &[idle @ (0 | 1)]) => self.idle = idle == 1,
            (0x1a01, &[input]) => self.switch_receiver(input),
            (0x1a00 | 0x1a03 | 0x1a36 | 0x1a37, [_])
            | (0x1a35, [105..=255, _, 0 | 1])
            | (0x1a1e, [0 | 1, _, _, _, _]) => {
                self.settings.insert(command, data.to_vec());
            }
            (0x1a32, [_, _, _, _, _, _, order @ ..]) => {
                let order: Vec<_> = order.chunks(2).map(number).collect();
                let exist = order.iter().all(|&index| Some(index) < self.committed);
                require(self.mode == 3 && exist && order.len() == number(&data[..2]), BAD_NUMBER)?;
                (self.order, self.shown) = (Some(order), number(&data[2..6]));
            }
            (0x1a1b, &[mode @ ..=3]) => {
                require(mode != 2 || (self.mode == 0 && self.is_locked()), WRONG_MODE)?;
                (self.mode, self.committed) = (mode, None);
                self.entered_video_patterns = (mode == 2).then(Instant::now);
                self.entries.clear();
            }
            (0x1a24, [0]) => self.running = false,
            (0x1a24, [2]) => self.start()?,
            (0x1a34, &[_, _, _, _, _, options, _, _, _, silent @ (0 | 1), _, _]) => {
                let [index, exposure, dark, place] = [0..2, 2..5, 6..9, 10..12].map(|bytes| number(&data[bytes]));
                let (image, bit) = (place & 0x7ff, place >> 11);
                require(index < 400 && image < 18, BAD_NUMBER)?;
                require(exposure >= 105, BAD_EXPOSURE)?;
                require(bit < 24 && options & 0b1110 == 0, BAD_BIT)?;
                let (leds, waits, marked) = (options >> 4 & 7, options >= 0x80, silent == 0);
                let entry = Entry { exposure, dark, leds, image, bit, waits, marked };
                self.entries.insert(index, entry);
                self.committed = None;
            }
            (0x1a31, [_, _, _, _, _, _]) => {
                require((1..=self.entries.len()).contains(&number(&data[..2])), BAD_NUMBER)?;
                (self.committed, self.shown) = (Some(number(&data[..2])), number(&data[2..]));
                self.order = None;
                self.images.clear();
            }
            (0x1a2a | 0x1a2c, [_, _, _, _, _, _]) => {
                let (index, part) = (number(&data[..2]), usize::from(command == 0x1a2c));
                require(self.mode == 3 && self.committed.is_some() && self.loading.is_none(), WRONG_MODE)?;
                require(self.images.keys().all(|&(earlier, _)| earlier >= index), BAD_PARAMETER)?;
                self.loading = Some(((index, part), number(&data[2..]), Vec::new()));
            }
            (0x1a2b | 0x1a2d, [low, high, chunk @ ..]) => {
                let (key, size, mut bytes) = self.loading.take().ok_or(WRONG_MODE)?;
                require(
                    number(&[*low, *high]) == chunk.len() && key.1 == usize::from(command == 0x1a2d),
                    BAD_PARAMETER,
                )?;
                bytes.extend(chunk);
                if bytes.len() < size {
                    self.loading = Some((key, size, bytes));
                } else {
                    self.images.insert(key, Image::decode(&bytes).ok_or(BAD_COMPRESSION)?);
                }
            }
            _ => return Err(UNKNOWN),
        }
        Ok(())
    }

    fn write_dlpc350(&mut self, command: usize, data: &[u8]) -> Result<(), u8> {
        require(command == 0x1a24 || !self.running, WRONG_MODE)?;
        let settings = self.settings.clone();
        let setting = |command| settings.get(&command).map(Vec::as_slice).ok_or(WRONG_MODE);
        // The trigger mode says whether each entry has its own exposure, and so which commands apply.
        let timed = setting(0x1a23) == Ok(&[4][..]);
        let [table, mailbox, address, entry] =
            if timed { [0x1a40, 3, 0x1a3f, 0x1a3e] } else { [0x1a31, 2, 0x1a32, 0x1a34] };
        match (command, data.len()) {
            (0x1a00 | 0x1a22 | 0x1a23 | 0x1a32 | 0x1a33 | 0x1a37, 1)
            | (0x1a3f, 2)
            | (0x1a31, 4)
            | (0x1a40, 6)
            | (0x1a29, 8) => {
                self.settings.insert(command, data.to_vec());
                self.committed = None;
            }
            (0x0200, 1) => self.standby = data[0] == 1,
            (0x1a1b, 1) => self.mode = data[0],
            (0x1a34, 3) | (0x1a3e, 12) => {
                require(command == entry && number(setting(0x1a33)?) == mailbox, WRONG_MODE)?;
                let times = if timed { &data[4..] } else { setting(0x1a29)? };
                let (exposure, bit) = (number(&times[..4]), usize::from(data[0] >> 2));
                let dark = number(&times[4..]).checked_sub(exposure).filter(|&dark| dark == 0 || dark >= 230);
                require(bit < 24 && data[1] & 15 == 1, BAD_BIT)?;
                let (dark, leds, waits) = (dark.ok_or(BAD_EXPOSURE)?, data[1] >> 4, data[0] & 3 == 1);
                let index = number(setting(address)?);
                let marked = index.is_multiple_of(usize::from(setting(table)?[2]) + 1);
                self.entries.insert(index, Entry { exposure, dark, leds, image: 0, bit, waits, marked });
            }
            (0x1a1a, 1) => {
                require(self.mode == 1 && setting(0x1a33)? == [0] && setting(0x1a22)? == [0], WRONG_MODE)?;
                self.committed = Some(usize::from(setting(table)?[0]) + 1);
            }
            (0x1a24, 1) if data[0] == 2 => self.start()?,
            (0x1a24, 1) => self.running = false,
            _ => return Err(UNKNOWN),
        }
        Ok(())
    }
}
