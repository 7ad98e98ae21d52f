//! The time of a picture between two frames, and how far a vector has led by then.

/// Vectors and offsets are in 32nds of a pixel, and the filter that shifts a frame has a phase for each.
pub(super) const PHASES: i32 = 32;

/// From the first frame's time to just before the second's, in Q15.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment(pub(super) i16);

impl Moment {
    pub const START: Self = Self(0);

    /// The nearest to a `fraction` of the time between the frames.
    pub fn at(fraction: f64) -> Self {
        Self((fraction * 32_768.0).round().max(0.0) as i16)
    }

    /// The frame that is nearer in time: 0 or 1.
    pub fn nearer(self) -> usize {
        usize::from(self.0 > 1 << 14)
    }

    /// 4t(1 − t) in Q8: 0 at the frames, and 1 halfway between them.
    #[inline(always)]
    pub(super) fn halfway(self) -> i32 {
        self.of(32_768 - i32::from(self.0)) >> 5
    }

    /// The part of `whole` that has passed, rounded. `whole` must lie within ±65,536.
    #[inline(always)]
    pub(super) fn of(self, whole: i32) -> i32 {
        (whole * i32::from(self.0) + (1 << 14)) >> 15
    }

    /// From a place in the picture to where it lies in each frame, if it moves by `vector`. The unit is the vector's.
    #[inline(always)]
    pub(super) fn ends(self, [dx, dy]: [i32; 2]) -> [[i32; 2]; 2] {
        let [x, y] = [self.of(dx), self.of(dy)];
        [[-x, -y], [dx - x, dy - y]]
    }

    /// As [`ends`](Self::ends), with each rounded alone. Halfway they then err in opposite directions, which cancels.
    #[inline(always)]
    pub(super) fn even_ends(self, vector: [i32; 2]) -> [[i32; 2]; 2] {
        [self.ends(vector)[0], self.ends([-vector[0], -vector[1]])[1].map(|part| -part)]
    }
}

/// A vector in whole pixels.
#[inline(always)]
pub(super) fn whole([dx, dy]: [i32; 2]) -> [i32; 2] {
    [(dx + PHASES / 2).div_euclid(PHASES), (dy + PHASES / 2).div_euclid(PHASES)]
}

/// The Chebyshev distance between two vectors.
#[inline(always)]
pub(super) fn apart(a: [i32; 2], b: [i32; 2]) -> i32 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
}
