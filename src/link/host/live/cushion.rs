//! Keeps the cushion of a live feed at its size.
//!
//! The cushion is the time from a punctual frame's arrival to its first plane. The board skips no plane and has its
//! own clock, so the cushion would drain or grow as the clocks drift apart, and a pause of the source uses it up. It
//! is brought back by making planes a little longer or shorter for a while.
//!
//! This reads no clock. All times are in seconds.

/// The least and the most by which the length of planes is multiplied.
pub(super) const LEAST_STRETCH: f64 = 0.99;
const MOST_STRETCH: f64 = 1.03;
/// The cushion is measured over this time, as the longest wait: that of the most punctual frame.
const WINDOW: f64 = 0.5;
/// An error is corrected over so many windows. A measurement is a window old, so fewer would overshoot.
const SETTLING: f64 = 4.0;
/// The part of its size by which the cushion may be off while the rate stays exact.
const TOLERANCE: f64 = 0.05;

pub(super) struct Cushion {
    /// The smallest and the largest measurement that need no correction.
    allowed: [f64; 2],
    least_stretch: f64,
    /// How much of the window has passed, and the longest wait in it.
    passed: f64,
    longest: f64,
    stretch: f64,
}

impl Cushion {
    /// The estimate of a wait may be too long by `doubt`. Planes get shorter only if the panel `can_hurry`.
    pub fn new(size: f64, doubt: f64, can_hurry: bool) -> Self {
        let allowed = [size * (1.0 - TOLERANCE), size * (1.0 + TOLERANCE) + doubt];
        let least_stretch = if can_hurry { LEAST_STRETCH } else { 1.0 };
        Self { allowed, least_stretch, passed: 0.0, longest: 0.0, stretch: 1.0 }
    }

    /// Takes the `wait` of a frame that lasts `length`, and says by what to multiply the length of the next planes.
    pub fn stretch_after(&mut self, wait: f64, length: f64) -> f64 {
        (self.passed, self.longest) = (self.passed + length, self.longest.max(wait));
        if self.passed >= WINDOW {
            let lack = self.longest.clamp(self.allowed[0], self.allowed[1]) - self.longest;
            self.stretch = (1.0 + lack / (SETTLING * self.passed)).clamp(self.least_stretch, MOST_STRETCH);
            (self.passed, self.longest) = (0.0, 0.0);
        }
        self.stretch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAME: f64 = 1.0 / 60.0;
    const PLANE: f64 = 1.0 / 960.0;

    /// What became of a frame.
    struct Shown {
        wait: f64,
        stretch: f64,
        underran: bool,
    }

    /// Ten minutes at 60 fps with a cushion of 80 ms. A frame that is drawn at some time comes in at its `arrival`,
    /// with up to 2 ms of jitter, and takes 4 ms to encode.
    fn run(can_hurry: bool, arrival: impl Fn(f64) -> f64) -> Vec<Shown> {
        let (mut cushion, mut due, mut stretch) = (Cushion::new(0.08, PLANE, can_hurry), 0.08, 1.0);
        let frame = |nth: u32| {
            let arrived = arrival(f64::from(nth) * FRAME) + f64::from(nth * 7 % 11) * 0.0002;
            let late = arrived + 0.004 - due;
            // The board fills an underrun with whole cycles.
            due += (late / FRAME).ceil().max(0.0) * FRAME;
            let shown = Shown { wait: due - arrived, stretch, underran: late > 0.0 };
            due += FRAME * stretch;
            stretch = cushion.stretch_after(shown.wait + PLANE / 2.0, FRAME);
            shown
        };
        (0..36_000).map(frame).collect()
    }

    fn underruns(frames: &[Shown]) -> usize {
        frames.iter().filter(|frame| frame.underran).count()
    }

    fn wait_about_80_ms(frames: &[Shown]) -> bool {
        frames.iter().all(|frame| (0.068..0.09).contains(&frame.wait))
    }

    #[test]
    fn stalls_within_the_cushion_cost_no_underrun_and_leave_the_rate_exact() {
        let frames = run(true, |drawn| drawn.max((drawn / 45.0).floor() * 45.0 + 0.07));
        assert!(underruns(&frames) == 0 && frames.iter().all(|frame| frame.stretch == 1.0));
    }

    #[test]
    fn clocks_that_drift_apart_cost_neither_an_underrun_nor_latency() {
        for (can_hurry, slowness) in [(true, 1.001), (false, 1.001), (true, 1.0 / 1.001)] {
            assert!(wait_about_80_ms(&run(can_hurry, |drawn| drawn * slowness)), "{slowness}");
        }
        assert!(run(false, |drawn| drawn / 1.001).iter().all(|frame| frame.stretch >= 1.0));
    }

    #[test]
    fn a_pause_of_the_source_costs_one_underrun_and_the_cushion_comes_back() {
        for pause in [0.085, 3.0] {
            let frames = run(true, |drawn| if drawn < 5.0 { drawn } else { drawn + pause });
            assert!(underruns(&frames) == 1 && wait_about_80_ms(&frames[15 * 60..]), "{pause}");
        }
    }
}
