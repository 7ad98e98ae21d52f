// The projected gradient solver of `bounded` in linear light, for one channel. src/compensate/fit/ explains it.

// import channel
// import stencil

struct Cell {
    // Of up to four layers.
    motions: vec4<i32>,
    // 1 if any of them has a strong blur.
    strong: u32,
    // For each patch, the layers' blend weights in negated Q15.
    weights: array<vec2<u32>, 16>,
}

const FILTER = 0u;
const WHITE = 32767;
const ALIKE = 48;
const FASTEST = 1 << 15u;
const DARK = 256;
const WEIGHT_SCALE = WHITE * DARK;
const OWN_LIGHT = 5632;
const ERROR_BITS = 2u;
const MOST_ERROR = WHITE >> ERROR_BITS;
const GAIN_BITS = 9u;
const GAIN_SCALE = 5 << 20u;
const OVERSTEP_BITS = 2u;

@group(0) @binding(3) var<storage> cells: array<Cell>;
// The weights, the gains or the errors in the pass of that name, and otherwise the shown picture.
@group(0) @binding(5) var<storage, read_write> output: array<u32>;
// `start` and `advance` also write the extrapolated picture, and `weigh` clears the errors.
@group(0) @binding(6) var<storage, read_write> second_output: array<u32>;
// For `refine` and `errors`, in 16 bits.
@group(0) @binding(6) var<storage> source: array<u32>;
// The weights for `errors`, and the gains for `advance`.
@group(0) @binding(7) var<storage> factors: array<u32>;

// For `group`.
@group(0) @binding(2) var<storage> blocks: array<Block>;
@group(0) @binding(3) var<storage, read_write> grouped: array<Cell>;
// For `restore`: the source, and the shown picture.
@group(0) @binding(1) var<storage> light: array<u32>;
@group(0) @binding(2) var<storage, read_write> result: array<u32>;

// An invocation's cell and its place in that, its upper left pixel, and its two words.
struct Own {
    cell: vec2<i32>,
    within: vec2<i32>,
    place: vec2<i32>,
    at: vec2<u32>,
}

fn own_of(cell: vec3<u32>, within: vec3<u32>) -> Own {
    let place = place_of(vec2<i32>(cell.xy), vec2<i32>(within.xy));
    return Own(vec2<i32>(cell.xy), vec2<i32>(within.xy), place, words_at(place));
}

fn cell_columns() -> i32 {
    return (params.size.x + HALF + BLOCK - 1) / BLOCK;
}

fn cell_index(cell: vec2<i32>) -> i32 {
    return cell.y * cell_columns() + cell.x;
}

fn is_strong(cell: vec3<u32>) -> bool {
    return cells[cell_index(vec2<i32>(cell.xy))].strong != 0u;
}

// These three are as in src/support/fixed.rs.
fn saturated(values: vec4<i32>) -> vec4<i32> {
    return clamp(values, vec4(-WHITE - 1), vec4(WHITE));
}

fn lit(values: vec4<i32>) -> vec4<i32> {
    return clamp(values, vec4(0), vec4(WHITE));
}

fn part(values: vec4<i32>, fractions: vec4<i32>) -> vec4<i32> {
    return (((values * fractions + (1 << 14u)) >> vec4(15u)) << vec4(16u)) >> vec4(16u);
}

// `halves` in src/motion/mask.rs.
fn halves(vector: vec2<i32>) -> vec2<i32> {
    let unit = select(1, 2, any(abs(vector) > vec2(8 * SUBPIXELS)));
    return rounded(vector, unit * SUBPIXELS / 2) * unit;
}

// Clusters each cell's corners into layers: src/compensate/fit/cells.rs. An invocation takes one patch of a cell.
@compute @workgroup_size(64)
fn group(@builtin(global_invocation_id) id: vec3<u32>) {
    let cell = vec2<i32>(vec2(id.x / 16u, id.y));
    let own = i32(id.x % 16u);
    if cell.x >= cell_columns() {
        return;
    }
    var count = 0;
    var firsts: array<vec2<i32>, 4>;
    var sums: array<vec2<i32>, 4>;
    var totals = vec4(0);
    var weights = vec4(0);
    for (var corner = 0; corner < 4; corner++) {
        let at = corner_of(cell, corner);
        let across = select(vec4(7, 5, 3, 1), vec4(1, 3, 5, 7), (corner & 1) == 1);
        let down = select(vec4(7, 5, 3, 1), vec4(1, 3, 5, 7), corner >= 2);
        var total = 0;
        var weight = 0;
        for (var row = 0; row < 4; row++) {
            let mask = (vec4(blocks[at.x].mask[at.y + 2 * row]) >> vec4(0u, 8u, 16u, 24u)) & vec4(0xffu);
            let of_row = down[row] * across * vec4<i32>(mask);
            total += dot(of_row, vec4(1));
            weight = select(weight, of_row[own % 4], row == own / 4);
        }
        if total == 0 {
            continue;
        }
        let vector = clamp(blocks[at.x].vector, vec2(-FASTEST), vec2(FASTEST));
        var layer = 0;
        while layer < count && !agree(firsts[layer], vector, ALIKE + max(abs(firsts[layer].x), abs(firsts[layer].y)) / 4) {
            layer++;
        }
        if layer == count {
            firsts[layer] = vector;
            count++;
        }
        sums[layer] += total * vector;
        totals[layer] += total;
        weights[layer] += weight;
    }

    var chosen = vec4(NO_MOTION);
    var strong = 0u;
    for (var layer = 0; layer < count; layer++) {
        chosen[layer] = motion_of(halves(sign(sums[layer]) * (abs(sums[layer]) / totals[layer])));
        weights[layer] *= -8 * i32(motions[chosen[layer]].strength);
        strong |= motions[chosen[layer]].strong;
    }
    grouped[cell_index(cell)].weights[own] = (vec2<u32>(weights.xz) & vec2(0xffffu)) | (vec2<u32>(weights.yw) << vec2(16u));
    if own == 0 {
        grouped[cell_index(cell)].motions = chosen;
        grouped[cell_index(cell)].strong = strong;
    }
}

// The two pixels of a word lie in one patch.
fn filtered(cell: vec2<i32>, within: vec2<i32>, form: i32) -> vec4<i32> {
    let index = cell_index(cell);
    let first = within.y / PATCH * 4 + within.x / 2;
    let upper = signed_four(cells[index].weights[first]);
    let lower = signed_four(cells[index].weights[first + 8]);
    let samples = own_samples(place_of(cell, within), form);
    var sums = samples;
    for (var layer = 0; layer < 4; layer++) {
        let motion = cells[index].motions[layer];
        if motion != NO_MOTION {
            let results = convolve(motion, cell, within, form);
            let changes = saturated(samples - select(results, lit(results), params.role == FILTER));
            sums = saturated(sums + part(changes, vec2(upper[layer], lower[layer]).xxyy));
        }
    }
    return sums;
}

fn put(own: Own, samples: vec4<i32>) {
    for (var row = 0; row < 2; row++) {
        if are_inside(own.place)[row] {
            output[own.at[row]] = packed(own.place, samples)[row];
        }
    }
}

fn put_second(own: Own, samples: vec4<i32>) {
    for (var row = 0; row < 2; row++) {
        if are_inside(own.place)[row] {
            second_output[own.at[row]] = packed(own.place, samples)[row];
        }
    }
}

// What the blur of the extrapolated picture lacks of the source.
fn residuals(cell: vec3<u32>, own: Own) -> vec4<i32> {
    let wanted = signed_four(vec2(signed_word(source[own.at.x], HALVED), signed_word(source[own.at.y], HALVED)));
    return saturated(wanted - filtered(vec2<i32>(cell.xy), own.within, SIGNED));
}

fn factors_at(own: Own) -> vec4<i32> {
    return signed_four(vec2(factors[own.at.x], factors[own.at.y]));
}

@compute @workgroup_size(HALF, HALF)
fn start(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    let first = lit(filtered(vec2<i32>(cell.xy), own.within, HALVED));
    put(own, first);
    put_second(own, first);
}

@compute @workgroup_size(HALF, HALF)
fn weigh(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    if is_strong(cell) {
        let blurred = filtered(vec2<i32>(cell.xy), own.within, HALVED);
        let mixed = lit(blurred + part(saturated(own_samples(own.place, HALVED) - blurred), vec4(OWN_LIGHT)));
        put(own, WEIGHT_SCALE / (mixed + DARK));
    } else {
        put(own, vec4(0));
        put_second(own, vec4(0));
    }
}

@compute @workgroup_size(HALF, HALF)
fn gains(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    if is_strong(cell) {
        put(own, GAIN_SCALE / max(filtered(vec2<i32>(cell.xy), own.within, SIGNED), vec4(DARK)));
    }
}

// Still cells need no test, because their residual is 0.
@compute @workgroup_size(HALF, HALF)
fn refine(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    if !is_strong(cell) {
        let residual = residuals(cell, own);
        put(own, lit(own_samples(own.place, SIGNED) + saturated(residual + (residual >> vec4(OVERSTEP_BITS)))));
    }
}

@compute @workgroup_size(HALF, HALF)
fn errors(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    if is_strong(cell) {
        put(own, part(clamp(residuals(cell, own), vec4(-MOST_ERROR), vec4(MOST_ERROR)) << vec4(ERROR_BITS), factors_at(own)));
    }
}

@compute @workgroup_size(HALF, HALF)
fn advance(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    if is_strong(cell) {
        let gradient = filtered(vec2<i32>(cell.xy), own.within, SIGNED);
        let stride = (gradient * factors_at(own) + (1 << (GAIN_BITS - 1u))) >> vec4(GAIN_BITS);
        let next = lit(signed_four(vec2(second_output[own.at.x], second_output[own.at.y])) + stride);
        put_second(own, lit(next + part(next - signed_four(vec2(output[own.at.x], output[own.at.y])), vec4(params.momentum))));
        put(own, next);
    }
}

// `doubled` in src/support/fixed.rs.
@compute @workgroup_size(HALF, HALF)
fn restore(@builtin(workgroup_id) cell: vec3<u32>, @builtin(local_invocation_id) within: vec3<u32>) {
    let own = own_of(cell, within);
    let shown = signed_four(vec2(result[own.at.x], result[own.at.y]));
    let samples = signed_four(vec2(light[own.at.x], light[own.at.y])) & vec4(0xffff);
    let words = packed(own.place, select(2 * shown + min(shown, vec4(1)), samples, shown == samples >> vec4(1u)));
    for (var row = 0; row < 2; row++) {
        if are_inside(own.place)[row] {
            result[own.at[row]] = words[row];
        }
    }
}
