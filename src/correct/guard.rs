//! The last step of a plane, which takes its true load: it holds the load limit, and sets the gate.

use super::Timing;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Guard {
    pub timing: Timing,
    /// Whether planes are gated. If not, each is lit for its whole period, however long that is.
    pub gates: bool,
    pub limit: Option<f64>,
}

impl Guard {
    /// Whether it can change a plane.
    pub fn is_needed(self) -> bool {
        self.timing.sag > 0.0 || self.limit.is_some_and(|limit| limit < 1.0)
    }

    /// The highest load of a plane with this `pulse`.
    pub fn most_load(self, pulse: f64) -> f64 {
        self.limit.map_or(1.0, |limit| if self.gates { self.timing.most_load(pulse, limit) } else { limit })
    }

    /// Finishes a `plane` in which `lit` of so many `bits` are set, and says whether it has changed them. `key` picks
    /// the bits that must go. The regulator leaves a margin, so there rarely are any.
    pub fn finish(self, plane: &mut [u8], (lit, bits): (u64, u64), pulse: &mut f64, key: u32) -> bool {
        let kept = lit.min((self.most_load(*pulse) * bits as f64) as u64);
        if kept < lit {
            thin(plane, lit, lit - kept, key);
        }
        *pulse = self.timing.at_load(*pulse, kept as f64 / bits as f64);
        kept < lit
    }
}

/// Clears `excess` of the `lit` bits: one at random from each of so many equal runs.
fn thin(plane: &mut [u8], lit: u64, excess: u64, key: u32) {
    let pick = |run: u64| {
        let [start, end] = [run, run + 1].map(|run| run * lit / excess);
        start + u64::from(crate::support::random::mix(key.wrapping_add(run as u32))) % (end - start)
    };
    let (mut picks, mut passed) = ((0..excess).map(pick).peekable(), 0);
    for bytes in plane.chunks_mut(8) {
        let mut word = [0; 8];
        word[..bytes.len()].copy_from_slice(bytes);
        let (before, mut cleared) = (u64::from_le_bytes(word), 0);
        let end = passed + u64::from(before.count_ones());
        while let Some(pick) = picks.next_if(|&pick| pick < end) {
            let from_pick = (passed..pick).fold(before, |bits, _| bits & (bits - 1));
            cleared |= 1 << from_pick.trailing_zeros();
        }
        if cleared != 0 {
            bytes.copy_from_slice(&(before ^ cleared).to_le_bytes()[..bytes.len()]);
        }
        passed = end;
    }
}
