// Crops and scales a picture and puts it between bars: `Placer::place` in src/color/place/mod.rs.
//
// `down` is the vertical pass for some rows of the panel, and accumulates one band of the frame at a time. `across` is
// the horizontal pass. An invocation has two pixels, and its id is their word, row and channel.

struct Params {
    // The light of the bars, in each channel.
    background: vec4<u32>,
    // Across and down: the pixels of the first bar, those that show the picture, and the taps of each.
    bars: vec2<u32>,
    shown: vec2<u32>,
    counts: vec2<u32>,
    // The rows of the panel that `sums` is for.
    top: u32,
    rows: u32,
    // Pairs of pixels in a row of `sums` and of `light`.
    sum_words: u32,
    light_words: u32,
    // The rows that `light` holds.
    light_top: u32,
    light_rows: u32,
    // 1 if `sums` holds partial sums from earlier bands.
    adds: u32,
    // The sets of horizontal taps, which the panel's rows take in turn.
    phases: u32,
}

const WEIGHT_BITS = 14u;

@group(0) @binding(0) var<uniform> params: Params;
// For each phase: the first pixel of the frame that each shown pixel of the axis needs, then each one's first weight,
// and so on. So neighbouring invocations read neighbouring words.
@group(0) @binding(1) var<storage> taps: array<i32>;
// Not yet rounded, and as wide as the frame. Channel after channel.
@group(0) @binding(2) var<storage, read_write> sums: array<i32>;
// 16-bit samples, channel after channel: the frame's for `down`, the panel's for `across`.
@group(0) @binding(3) var<storage, read_write> light: array<u32>;

fn rounded(sum: vec2<i32>) -> vec2<i32> {
    return clamp((sum + (1 << (WEIGHT_BITS - 1u))) >> vec2(WEIGHT_BITS), vec2(0), vec2(65535));
}

fn row_of_sums(id: vec3<u32>) -> u32 {
    return (id.z * params.rows + id.y) * 2u * params.sum_words;
}

fn word_of_light(id: vec3<u32>, y: u32) -> u32 {
    return (id.z * params.light_rows + y - params.light_top) * params.light_words + id.x;
}

@compute @workgroup_size(64)
fn down(@builtin(global_invocation_id) id: vec3<u32>) {
    // In the first bar this wraps round.
    let shown = params.top + id.y - params.bars.y;
    if id.x >= params.light_words || shown >= params.shown.y {
        return;
    }
    let start = u32(taps[shown]);
    let end = min(start + params.counts.y, params.light_top + params.light_rows);
    let at = row_of_sums(id) + 2u * id.x;
    var sum = vec2(0);
    if params.adds == 1u {
        sum = vec2(sums[at], sums[at + 1u]);
    }
    for (var y = max(start, params.light_top); y < end; y++) {
        let word = light[word_of_light(id, y)];
        sum += taps[(1u + y - start) * params.shown.y + shown] * vec2<i32>(vec2(word & 0xffffu, word >> 16u));
    }
    sums[at] = sum.x;
    sums[at + 1u] = sum.y;
}

@compute @workgroup_size(64)
fn across(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= params.light_words {
        return;
    }
    var pixels = vec2(params.background[id.z]);
    if params.top + id.y - params.bars.y < params.shown.y {
        let shown = 2u * id.x + vec2(0u, 1u) - params.bars.x;
        let phase = (params.top + id.y) % params.phases;
        let first = phase * (params.counts.x + 1u) * params.shown.x + min(shown, vec2(params.shown.x - 1u));
        let start = row_of_sums(id) + vec2<u32>(vec2(taps[first.x], taps[first.y]));
        var sum = vec2(0);
        for (var tap = 0u; tap < params.counts.x; tap++) {
            let at = first + (1u + tap) * params.shown.x;
            let weights = vec2(taps[at.x], taps[at.y]);
            sum += weights * rounded(vec2(sums[start.x + tap], sums[start.y + tap]));
        }
        pixels = select(pixels, vec2<u32>(rounded(sum)), shown < vec2(params.shown.x));
    }
    light[word_of_light(id, params.top + id.y)] = pixels.x | (pixels.y << 16u);
}
