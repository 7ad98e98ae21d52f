// The drawing of one channel of an interpolated picture: `Warp::sample` and `Overlay::paste` in src/interpolate/.
//
// A tile lies within one row of cells, so the eight invocations of a column have the same layers. For each layer they
// filter the eleven rows that they need across, once, into workgroup memory. Then each filters its own row down.

// import layer
// import samples

struct Warp {
    size: vec2<i32>,
    // In Q15.
    moment: i32,
    has_overlay: u32,
}

// Eleven samples of a row: those at 0, 2, 4 and 6, those at 1, 3, 5 and 7, and those at 8, 9 and 10.
struct Eleven {
    even: vec4<i32>,
    odd: vec4<i32>,
    rest: vec4<i32>,
}

// As `Eight`, for halved samples, which may overshoot black.
struct Halved {
    even: vec4<i32>,
    odd: vec4<i32>,
}

const WARP_COLUMNS = 32u;
const WARP_ROWS = 8u;
const WARP_WHITE = vec4(32767);

@group(1) @binding(0) var<uniform> warp: Warp;
// The frames without their overlay.
@group(1) @binding(1) var<storage> first_behind: array<u32>;
@group(1) @binding(2) var<storage> second_behind: array<u32>;
@group(1) @binding(3) var<storage> warp_layers: array<u32>;
// The frames as they are, and the mask that overlay.wgsl writes.
@group(1) @binding(4) var<storage> first_frame: array<vec4<u32>>;
@group(1) @binding(5) var<storage> second_frame: array<vec4<u32>>;
@group(1) @binding(6) var<storage> overlay_mask: array<u32>;

var<workgroup> most_layers: atomic<u32>;
// Two signed halves in a word. The first row lies above the tile, and the last two below it.
var<workgroup> filtered_rows: array<array<vec4<u32>, WARP_COLUMNS>, WARP_ROWS + 3u>;

fn words_in_a_row() -> i32 {
    return (warp.size.x + 31) / 32 * 16;
}

fn word_behind(is_second: bool, at: i32) -> u32 {
    if is_second {
        return second_behind[at];
    }
    return first_behind[at];
}

// Two samples from `x` on, in a row that starts at word `row`. The frames repeat their edge pixels.
fn two_near_edge(is_second: bool, row: i32, x: i32) -> u32 {
    let xs = clamp(vec2(x, x + 1), vec2(0), vec2(warp.size.x - 1));
    let words = vec2(word_behind(is_second, row + xs.x / 2), word_behind(is_second, row + xs.y / 2));
    return word_of_vector(vec2<i32>(words >> vec2<u32>(xs % 2 * 16)));
}

fn eleven_at(is_second: bool, left: vec2<i32>) -> Eleven {
    let row = clamp(left.y, 0, warp.size.y - 1) * words_in_a_row();
    var words: array<u32, 6>;
    var skipped = 0u;
    if left.x >= 0 && left.x + 12 <= warp.size.x {
        for (var at = 0; at < 6; at++) {
            words[at] = word_behind(is_second, row + left.x / 2 + at);
        }
        skipped = u32(left.x % 2);
    } else {
        for (var at = 0; at < 6; at++) {
            words[at] = two_near_edge(is_second, row, left.x + 2 * at);
        }
    }
    let near = unpack(vec4(words[0], words[1], words[2], words[3]));
    let far = vec4(words[4] & 0xffffu, words[4] >> 16u, words[5] & 0xffffu, words[5] >> 16u);
    return Eleven(
        vec4<i32>(select(near.even, near.odd, skipped != 0u)),
        vec4<i32>(select(near.odd, vec4(near.even.yzw, far.x), skipped != 0u)),
        vec4<i32>(select(far, far.yzww, skipped != 0u)),
    );
}

fn halved_eleven(samples: Eleven) -> Eleven {
    return Eleven(samples.even >> vec4(1u), samples.odd >> vec4(1u), samples.rest >> vec4(1u));
}

fn four_parts(values: vec4<i32>, fractions: vec4<i32>) -> vec4<i32> {
    return (values * fractions + (1 << 14u)) >> vec4(15u);
}

fn four_saturated(values: vec4<i32>) -> vec4<i32> {
    return clamp(values, -WARP_WHITE - 1, WARP_WHITE);
}

// As in src/support/fixed.rs, for `results` that may overshoot black.
fn four_doubled(results: vec4<i32>, own: vec4<u32>) -> vec4<u32> {
    let lit = vec4<u32>(max(results, vec4(0)));
    return select(2u * lit + min(lit, vec4(1u)), own, lit == own >> vec4(1u));
}

// As in src/interpolate/cubic.rs.
fn cubic_taps(offset: i32) -> vec3<i32> {
    let gone = offset & (PHASES - 1);
    let left = PHASES - gone;
    return gone * vec3(left * left, PHASES * PHASES + 3 * PHASES * gone - 2 * gone * gone, -gone * left) / 2;
}

fn cubic(taps: vec3<i32>, before: vec4<i32>, own: vec4<i32>, after: vec4<i32>, further: vec4<i32>) -> vec4<i32> {
    let near = four_parts(four_saturated(own - before), taps.xxxx) + four_parts(four_saturated(after - own), taps.yyyy);
    return four_saturated(own + near + four_parts(four_saturated(further - after), taps.zzzz));
}

fn cross_faded(first: vec4<i32>, second: vec4<i32>) -> vec4<i32> {
    return first + four_parts(second - first, vec4(warp.moment));
}

// Filters across the row of a layer that starts at `left` in its source. Gives the samples that it started from.
fn filter_across(start: u32, left: vec2<i32>, into: vec2<u32>) -> Eight {
    let source = extractBits(warp_layers[start + 8u], 8u, 8u);
    let own = eleven_at(source == FROM_SECOND, left);
    var row = halved_eleven(own);
    if source == FROM_BOTH {
        let later = halved_eleven(eleven_at(true, left + vector_of(warp_layers[start + 1u])));
        row = Eleven(cross_faded(row.even, later.even), cross_faded(row.odd, later.odd), cross_faded(row.rest, later.rest));
    }
    let taps = cubic_taps(vector_of(warp_layers[start]).x);
    let from_2 = vec4(row.even.yzw, row.rest.x);
    var filtered = Halved(row.odd, from_2);
    if taps.y != 0 {
        let from_3 = vec4(row.odd.yzw, row.rest.y);
        let from_4 = vec4(row.even.zw, row.rest.xz);
        filtered = Halved(cubic(taps, row.even, row.odd, from_2, from_3), cubic(taps, row.odd, from_2, from_3, from_4));
    }
    filtered_rows[into.y][into.x] = (vec4<u32>(filtered.even) & vec4(0xffffu)) | (vec4<u32>(filtered.odd) << vec4(16u));
    return Eight(vec4<u32>(own.odd), vec4<u32>(vec4(own.even.yzw, own.rest.x)));
}

fn filtered_row(at: vec2<u32>) -> Halved {
    let words = filtered_rows[at.y][at.x];
    return Halved(vec4<i32>(words << vec4(16u)) >> vec4(16u), vec4<i32>(words) >> vec4(16u));
}

fn filter_down(offset: i32, own: vec2<u32>) -> Halved {
    var row = filtered_row(own + vec2(0u, 1u));
    let taps = cubic_taps(offset);
    if taps.y != 0 {
        let above = filtered_row(own);
        let below = filtered_row(own + vec2(0u, 2u));
        let further = filtered_row(own + vec2(0u, 3u));
        row = Halved(cubic(taps, above.even, row.even, below.even, further.even), cubic(taps, above.odd, row.odd, below.odd, further.odd));
    }
    return Halved(max(row.even, vec4(0)), max(row.odd, vec4(0)));
}

// The weights of three points in a row.
fn three_points(start: u32, first: i32) -> vec3<i32> {
    let at = vec3<u32>(first + vec3(0, 1, 2));
    let words = vec3(warp_layers[start + 2u + at.x / 4u], warp_layers[start + 2u + at.y / 4u], warp_layers[start + 2u + at.z / 4u]);
    return vec3<i32>((words >> (at % 4u * 8u)) & vec3(0xffu));
}

// A layer's bilinear weights in negated Q15, for the eight pixels from `within` its cell on.
fn layer_weights(start: u32, within: vec2<i32>) -> Halved {
    let first = within.y / 4 * POINTS + within.x / 4;
    let lower = 2 * (within.y % 4) + 1;
    let points = -4 * ((8 - lower) * three_points(start, first) + lower * three_points(start, first + POINTS));
    let steps = points.yyzz - points.xxyy;
    return Halved(8 * points.xxyy + steps * vec4(1, 5, 1, 5), 8 * points.xxyy + steps * vec4(3, 7, 3, 7));
}

fn faded_in_place(first: vec4<u32>, second: vec4<u32>) -> vec4<u32> {
    return vec4<u32>(vec4<i32>(first) + (((vec4<i32>(second) - vec4<i32>(first)) * (warp.moment >> 1u) + (1 << 13u)) >> vec4(14u)));
}

fn with_overlay(drawn: Eight, place: vec2<i32>) -> Eight {
    let bits = vec4(extractBits(overlay_mask[place.y * ((warp.size.x + 15) / 16) + place.x / 16], u32(place.x % 16), 8u));
    if bits.x == 0u {
        return drawn;
    }
    let first = unpack(first_frame[(place.y * words_in_a_row() + place.x / 2) / 4]);
    let second = unpack(second_frame[(place.y * words_in_a_row() + place.x / 2) / 4]);
    return Eight(
        select(drawn.even, faded_in_place(first.even, second.even), (bits & vec4(1u, 4u, 16u, 64u)) != vec4(0u)),
        select(drawn.odd, faded_in_place(first.odd, second.odd), (bits & vec4(2u, 8u, 32u, 128u)) != vec4(0u)),
    );
}

fn light_of(x: u32, y: u32) -> Eight {
    let own = vec2(x / 8u % WARP_COLUMNS, y % WARP_ROWS);
    let place = vec2<i32>(vec2(x, y));
    let cell = (place + CELL / 2) / CELL;
    var count = 0u;
    if place.x < warp.size.x && place.y - i32(own.y) < warp.size.y {
        count = extractBits(warp_layers[layer_start(warp.size, cell, 0u) + 8u], 16u, 8u);
    }
    if all(own == vec2(0u)) {
        atomicStore(&most_layers, 0u);
    }
    workgroupBarrier();
    if own.y == 0u {
        atomicMax(&most_layers, count);
    }
    let rounds = workgroupUniformLoad(&most_layers);

    var base: Eight;
    var sum: Halved;
    for (var nth = 0u; nth < rounds; nth++) {
        let start = layer_start(warp.size, cell, nth);
        var offset = vec2(0);
        var unfiltered: Eight;
        if nth < count {
            offset = vector_of(warp_layers[start]);
            let left = place + (offset >> vec2(5u)) - vec2(1, 0);
            unfiltered = filter_across(start, left, own + vec2(0u, 1u));
            // The first three rows of invocations also take the rows beyond the tile.
            if own.y < 3u && offset.y % PHASES != 0 {
                let row = select(own.y + WARP_ROWS, 0u, own.y == 0u);
                filter_across(start, left + vec2(0, i32(row) - 1 - i32(own.y)), vec2(own.x, row));
            }
        }
        workgroupBarrier();
        if nth < count {
            let shifted = filter_down(offset.y, own);
            if nth == 0u {
                base = Eight(four_doubled(shifted.even, unfiltered.even), four_doubled(shifted.odd, unfiltered.odd));
                sum = shifted;
            } else {
                let weights = layer_weights(start, (place + CELL / 2) % CELL);
                sum.even = four_saturated(sum.even + four_parts(vec4<i32>(base.even >> vec4(1u)) - shifted.even, weights.even));
                sum.odd = four_saturated(sum.odd + four_parts(vec4<i32>(base.odd >> vec4(1u)) - shifted.odd, weights.odd));
            }
        }
        workgroupBarrier();
    }
    let drawn = Eight(four_doubled(sum.even, base.even), four_doubled(sum.odd, base.odd));
    if warp.has_overlay != 0u && all(place < warp.size) {
        return with_overlay(drawn, place);
    }
    return drawn;
}
