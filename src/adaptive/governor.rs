//! Keeps the rate from fluttering. The rate rises at once, but falls only after a lower one would
//! have been enough for some time. If it must soon rise again, that waiting time doubles.

use crate::Result;

/// The shortest and the longest wait before a fall, in seconds.
const WAITS: [f64; 2] = [0.25, 4.0];
/// A rise within this many seconds after a fall shows that the fall was a mistake.
const REGRET: f64 = 0.5;

/// A state machine over rungs, which number the rates from the lowest up.
pub(super) struct Governor {
    rung: Option<usize>,
    wait: f64,
    last_fall: f64,
    /// Since when a lower rung has served, and the highest that was needed in that time.
    lower: Option<(f64, usize)>,
    /// Looking for a lower rung costs time, so after a failure it rests until then.
    rests_until: f64,
}

impl Governor {
    pub fn new() -> Self {
        Self { rung: None, wait: WAITS[0], last_fall: f64::NEG_INFINITY, lower: None, rests_until: 0.0 }
    }

    /// The rung for the frame that starts at `now`. `need(from)` is the lowest rung from `from`
    /// up that serves the frame. A `cut` is a reason to look for a lower rung at once.
    pub fn choose(&mut self, now: f64, cut: bool, mut need: impl FnMut(usize) -> Result<usize>) -> Result<usize> {
        let mut rung = need(self.rung.unwrap_or(0))?;
        if self.rung != Some(rung) {
            let regretted = now - self.last_fall < REGRET;
            self.wait = if regretted { (2.0 * self.wait).min(WAITS[1]) } else { WAITS[0] };
            self.lower = None;
        } else if self.lower.is_some() || cut || now >= self.rests_until {
            let (since, from) = self.lower.unwrap_or((now, 0));
            let lower = need(from)?;
            self.lower = (lower < rung).then_some((since, lower));
            if lower >= rung {
                self.rests_until = now + WAITS[0];
            } else if now - since >= self.wait - 1e-9 {
                (rung, self.last_fall, self.lower) = (lower, now, None);
            }
        }
        Ok(*self.rung.insert(rung))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rungs chosen for frames at 20 fps with these needs.
    fn run(needs: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut governor = Governor::new();
        let choose = |(need, frame): (usize, u32)| {
            governor.choose(f64::from(frame) / 20.0, true, |from| Ok(need.max(from))).unwrap()
        };
        needs.into_iter().zip(0..).map(choose).collect()
    }

    #[test]
    fn the_rate_rises_at_once_and_falls_after_a_quarter_second_to_the_highest_need_in_it() {
        assert_eq!(run([1, 5, 2, 3, 2, 2, 2, 2, 2]), [1, 5, 5, 5, 5, 5, 5, 3, 3]);
    }

    #[test]
    fn slides_of_a_second_each_get_their_own_rate() {
        let rungs = run((0..200).map(|frame| [4, 1][frame / 20 % 2]));
        assert!(rungs.chunks(20).map(|slide| slide[5]).eq([4, 1].repeat(5)));
    }

    #[test]
    fn content_that_keeps_changing_its_need_settles_on_the_higher_rate() {
        for period in [2, 7, 12, 15] {
            let needs = (0..600).map(|frame| if frame % period == 0 { 4 } else { 1 });
            let rungs = run(needs.clone());
            assert!(rungs.iter().zip(needs).all(|(&rung, need)| rung >= need));
            assert!(rungs[200..].iter().all(|&rung| rung == 4), "every {period} frames");
        }
    }
}
