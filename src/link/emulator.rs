//! A board behind a socket, on the real clock.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::registers::{Fault, Rule};
use super::socket::{Listener, Socket, TICK, is_idle};
use super::{Address, Board, Totals};
use crate::panel::Bandwidth;
use crate::stream::Header;
use crate::{About, Error, Planes, Result};

/// A second host waits so long for the first to leave, before it is refused.
const QUEUE_FOR: Duration = Duration::from_millis(500);
/// A host that has been silent for so long gives way to another, and one that takes no replies is dropped.
const SILENCE: Duration = Duration::from_secs(5);
/// A refused host's bytes are read for so long, as closing on unread bytes would lose the refusal.
const LINGER: Duration = Duration::from_millis(200);

/// How an emulator behaves. Start from `EmulatorOptions::default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EmulatorOptions {
    /// Ends when the first host has left and the panel is dark.
    pub once: bool,
    /// Takes bytes no faster than this.
    pub bandwidth: Option<Bandwidth>,
    /// How long the link works, and how long it then stalls, over and over. The scan goes on meanwhile.
    pub stall: Option<(Duration, Duration)>,
}

/// What an emulator tells its caller.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A host has sent its first byte.
    Connected,
    /// It broke a rule.
    Refused(Error),
    /// It has gone.
    Left,
    /// A recording board has scanned out these planes.
    Scanned(&'a Header, Planes),
}

/// A [`Board`] that listens at a socket, and serves one host at a time.
pub struct Emulator {
    listener: Listener,
    address: Address,
    board: Board,
    options: EmulatorOptions,
    started: Instant,
    /// A host that waits for its turn, and since when.
    next: Option<(Box<dyn Socket>, Instant)>,
}

type OnEvent<'a> = &'a mut dyn FnMut(Event) -> Result<()>;

impl Emulator {
    /// Starts to listen. Port 0 takes any free port.
    pub fn bind(address: &Address, board: Board, options: &EmulatorOptions) -> Result<Self> {
        let (listener, address) = Listener::bind(address).about(format_args!("cannot listen at {address}"))?;
        Ok(Self { listener, address, board, options: options.clone(), started: Instant::now(), next: None })
    }

    /// Where hosts find it.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Serves hosts until `stop` is set. Only an error from `tell`, or a lack of memory, is an error here.
    pub fn serve(self, stop: &AtomicBool, tell: impl FnMut(Event) -> Result<()>) -> Result<Totals> {
        self.serve_until(&|| stop.load(Ordering::Relaxed), tell)
    }

    /// As [`serve`](Self::serve), with a function in place of the flag.
    pub(crate) fn serve_until(
        mut self,
        stopped: &dyn Fn() -> bool,
        mut tell: impl FnMut(Event) -> Result<()>,
    ) -> Result<Totals> {
        let mut done = false;
        while !stopped() && (!done || self.board.is_lit()) {
            match (!done).then(|| self.next.take().map(|(host, _)| host).or_else(|| self.listener.accept())).flatten() {
                Some(host) => done = self.serve_host(host, stopped, &mut tell)? && self.options.once,
                None => sleep(TICK),
            }
            self.scan(&mut tell)?;
        }
        self.board.blank();
        self.scan(&mut tell)?;
        Ok(self.board.totals())
    }

    fn scan(&mut self, tell: OnEvent) -> Result<()> {
        self.board.advance(self.started.elapsed());
        while let Some((header, planes)) = self.board.recorded()? {
            tell(Event::Scanned(header, planes))?;
        }
        Ok(())
    }

    /// Serves one connection, and says whether it sent anything. One that did not was only checking
    /// that the port is open, and does not count as a host.
    fn serve_host(&mut self, mut host: Box<dyn Socket>, stopped: &dyn Fn() -> bool, tell: OnEvent) -> Result<bool> {
        let mut throttle = Throttle { options: self.options.clone(), opened: Instant::now(), busy_until: 0.0 };
        let mut spoke = false;
        let (mut heard, mut looked) = (Instant::now(), Instant::now());
        loop {
            if stopped() {
                return Ok(spoke);
            }
            self.scan(tell)?;
            if looked.elapsed() >= TICK {
                looked = Instant::now();
                if self.next_host_takes_over(heard.elapsed() >= if spoke { SILENCE } else { QUEUE_FOR / 2 }) {
                    break;
                }
            }
            if let Some(pause) = throttle.pause() {
                sleep(pause.min(TICK));
                heard = Instant::now();
                continue;
            }
            let room = self.board.room();
            let most = room.len().min(throttle.most_bytes());
            let count = match host.read(&mut room[..most]) {
                Ok(count @ 1..) => count,
                Err(error) if is_idle(&error) => continue,
                _ => break,
            };
            heard = Instant::now();
            throttle.carry(count);
            if !std::mem::replace(&mut spoke, true) {
                tell(Event::Connected)?;
            }
            let verdict = self.board.received(count, self.started.elapsed());
            let answered = send(&mut *host, &self.board.replies());
            if let Err(error) = verdict {
                linger(&mut *host);
                tell(Event::Refused(error))?;
                break;
            } else if !answered {
                break;
            }
        }
        self.board.disconnect().or_else(|error| tell(Event::Refused(error)))?;
        if spoke {
            tell(Event::Left)?;
        }
        Ok(spoke)
    }

    /// Accepts a second host, and says whether it takes over, which it does if the present one is
    /// `silent`. Otherwise it waits, and is refused after [`QUEUE_FOR`].
    fn next_host_takes_over(&mut self, silent: bool) -> bool {
        self.next = self.next.take().or_else(|| Some((self.listener.accept()?, Instant::now())));
        if let Some((mut host, _)) = self.next.take_if(|(_, since)| !silent && since.elapsed() >= QUEUE_FOR) {
            let busy = Fault { rule: Rule::Busy, text: "it is serving another host".to_owned() };
            // Closing on unread bytes would lose the refusal. One read takes all that this host can have
            // sent, and `linger` would hold up the one that is being served.
            let _ = host.read(&mut [0; 256]);
            send(&mut *host, &busy.to_message());
        }
        silent && self.next.is_some()
    }
}

/// Slows one connection down to the stalls and the bandwidth of the options.
struct Throttle {
    options: EmulatorOptions,
    opened: Instant,
    /// When the bytes so far will have crossed, in seconds since then.
    busy_until: f64,
}

impl Throttle {
    /// How long nothing may be read.
    fn pause(&self) -> Option<Duration> {
        let now = self.opened.elapsed().as_secs_f64();
        let stalled = self.options.stall.map_or(0.0, |(works, stalls)| {
            let round = works.as_secs_f64() + stalls.as_secs_f64();
            if now % round >= works.as_secs_f64() { round - now % round } else { 0.0 }
        });
        let pause = stalled.max(self.busy_until - now);
        (pause > 0.0).then(|| Duration::try_from_secs_f64(pause).unwrap_or(TICK))
    }

    fn most_bytes(&self) -> usize {
        let in_a_tick = |bandwidth: Bandwidth| (bandwidth.bytes_per_second() * TICK.as_secs_f64()).ceil() as usize;
        self.options.bandwidth.map_or(usize::MAX, in_a_tick)
    }

    fn carry(&mut self, bytes: usize) {
        if let Some(bandwidth) = self.options.bandwidth {
            // A tick of credit makes up for sleeps that overshoot.
            let earliest = self.opened.elapsed().as_secs_f64() - TICK.as_secs_f64();
            self.busy_until = self.busy_until.max(earliest) + bytes as f64 / bandwidth.bytes_per_second();
        }
    }
}

/// Says whether the host took the bytes.
fn send(host: &mut dyn Socket, mut bytes: &[u8]) -> bool {
    let started = Instant::now();
    while !bytes.is_empty() {
        match host.write(bytes) {
            Ok(count @ 1..) => bytes = &bytes[count..],
            Err(error) if is_idle(&error) && started.elapsed() < SILENCE => {}
            _ => return false,
        }
    }
    true
}

fn linger(host: &mut dyn Socket) {
    let (started, mut unwanted) = (Instant::now(), vec![0; 1 << 16]);
    let mut open = host.hang_up().is_ok();
    while open && started.elapsed() < LINGER {
        open = host.read(&mut unwanted).map_or_else(|error| is_idle(&error), |count| count > 0);
    }
}
