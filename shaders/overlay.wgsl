// Moves the pixels of subtitles and logos in one channel: `Run::put` in src/interpolate/frames.rs.
// An invocation takes one run. Two runs may share a word, so each changes its half atomically.

// import channel

struct RunParams {
    size: vec2<i32>,
    count: u32,
    unused: u32,
}

struct Run {
    place: vec2<i32>,
    source: vec2<i32>,
    length: i32,
    later: i32,
}

const FADE_BITS = 14u;

@group(0) @binding(0) var<uniform> params: RunParams;
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
@group(0) @binding(3) var<storage> runs: array<Run>;
@group(0) @binding(4) var<storage, read_write> picture: array<atomic<u32>>;

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.count {
        return;
    }
    let run = runs[id.x];
    for (var x = 0; x < run.length; x++) {
        let source = locate(run.source + vec2(x, 0), params.size);
        let ends = vec2<i32>(extractBits(vec2(first[source.x], second[source.x]), source.y, 16u));
        let faded = ends.x + (((ends.y - ends.x) * run.later + (1 << (FADE_BITS - 1u))) >> FADE_BITS);
        let place = locate(run.place + vec2(x, 0), params.size);
        atomicAnd(&picture[place.x], ~(0xffffu << place.y));
        atomicOr(&picture[place.x], u32(faded) << place.y);
    }
}
