// What the estimator's passes share, from the search to the verdict: src/motion/.

// import vectors

struct Params {
    // Of the level, in pixels.
    size: vec2<i32>,
    grid: vec2<i32>,
    prior_grid: vec2<i32>,
    // The range of the frames, 0 and 1, whose blocks are matched in the other. A dispatch has a layer for each.
    sides: vec2<i32>,
    // The rest is for the search.
    side: i32,
    scale: i32,
    radius: i32,
    steps: i32,
}

struct Probe {
    found: vec2<i32>,
    short: vec2<i32>,
    kind: u32,
    unused: u32,
}

struct Measured {
    vector: vec2<i32>,
    residual: u32,
    contrast: u32,
    still: u32,
    kind: u32,
    moments: array<i32, 5>,
    smoothness: i32,
}

const AREA = 4;
const ALIASED = 2u;
const MOVING = 1u;
const REVERSIBLE = 2u;
const EQUATION_BITS = 14u;

@group(0) @binding(0) var<uniform> params: Params;

// The offset to the neighbour on the left, on the right, above or below.
fn near(which: i32) -> vec2<i32> {
    return select(vec2(1, 0), vec2(0, 1), which >= 2) * (2 * (which & 1) - 1);
}

fn areas() -> vec2<i32> {
    return (params.grid + AREA - 1) / AREA;
}
