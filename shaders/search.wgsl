// Block matching: src/motion/search.rs and assess.rs, which give the reasons for the constants.
//
// An invocation takes one block. It compares four pixels in a turn of its loops, which keeps the
// widest search under 10,000 turns; Mesa ends loops after 65,535.

struct Params {
    // Of the level, in pixels.
    size: vec2<i32>,
    grid: vec2<i32>,
    guess_grid: vec2<i32>,
    side: i32,
    scale: i32,
    radius: i32,
    steps: i32,
}

struct Block {
    vector: vec2<i32>,
    confidence: u32,
    contrast: u32,
    // 8 × 8 bytes.
    shares: array<u32, 16>,
}

const MOST_DISAGREEMENT = 4;
const POOR = 4;
const BLOCK = 16;
const PATCH = 4;
const SUBPIXELS = 16;
const CONTRAST_OFFSET = 3;
const FULL = 16;
const PATCHES = 16;
const NOISE = 8;
const CLEAR = 3;
const LEAST_CONTRAST = 512;
const EVIDENCE_SHIFT = 5u;

@group(0) @binding(0) var<uniform> params: Params;
// Levels as pyramid.wgsl writes them.
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
@group(0) @binding(3) var<storage> guesses: array<vec2<i32>>;
// What `search` writes, and what `assess` does.
@group(0) @binding(4) var<storage, read_write> found: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> blocks: array<Block>;

// The block itself, its near neighbours, and its far ones.
var<private> around = array(
    vec2(0, 0), vec2(-1, 0), vec2(1, 0), vec2(0, -1), vec2(0, 1), vec2(-2, -2), vec2(2, -2), vec2(-2, 2), vec2(2, 2),
);
// Their guesses. A pass that steps has zero vectors in place of the far ones.
var<private> candidates: array<vec2<i32>, 9>;
var<private> best: vec2<i32>;
var<private> best_cost: i32;

// Where the bytes of four pixels in a row lie, or those of the nearest pixels inside.
fn bytes_at(at: vec2<i32>) -> vec4<u32> {
    let xs = clamp(at.x + vec4(0, 1, 2, 3), vec4(0), vec4(params.size.x - 1));
    return vec4<u32>(clamp(at.y, 0, params.size.y - 1) * ((params.size.x + 3) & ~3) + xs);
}

// Four neighbouring bytes lie in the word of the first or in that of the last.
fn pixels(bytes: vec4<u32>, low: u32, high: u32) -> vec4<i32> {
    let words = select(vec4(high), vec4(low), bytes / 4u == vec4(bytes.x / 4u));
    return vec4<i32>((words >> (bytes % 4u * 8u)) & vec4(0xffu));
}

fn difference(corner: vec2<i32>, side: i32, vector: vec2<i32>) -> i32 {
    var sums = vec4(0);
    for (var y = 0; y < side; y++) {
        for (var x = 0; x < side; x += 4) {
            let a = bytes_at(corner + vec2(x, y));
            let b = bytes_at(corner + vec2(x, y) + vector);
            sums += abs(pixels(a, first[a.x / 4u], first[a.w / 4u]) - pixels(b, second[b.x / 4u], second[b.w / 4u]));
        }
    }
    return sums.x + sums.y + sums.z + sums.w;
}

fn consider(corner: vec2<i32>, vector: vec2<i32>) {
    var disagreement = 0;
    for (var near = 1; near <= 4; near++) {
        let apart = abs(vector - candidates[near]);
        disagreement += min(apart.x + apart.y, MOST_DISAGREEMENT);
    }
    let penalty = disagreement * params.side / 4;
    if penalty < best_cost {
        let cost = penalty + difference(corner, params.side, vector);
        if cost < best_cost {
            best = vector;
            best_cost = cost;
        }
    }
}

@compute @workgroup_size(8, 8)
fn search(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(id.xy);
    if any(at >= params.grid) {
        return;
    }
    let coarser = u32(any(params.grid != params.guess_grid));
    for (var index = 0; index < select(5, 9, params.steps == 0); index++) {
        let place = clamp((at >> vec2(coarser)) + around[index], vec2(0), params.guess_grid - 1);
        candidates[index] = guesses[place.y * params.guess_grid.x + place.x] * params.scale;
    }
    let corner = at * params.side;
    best_cost = 0x7fffffff;
    for (var index = 0; index < 9; index++) {
        if index == 0 || any(candidates[index] != best) {
            consider(corner, candidates[index]);
        }
    }

    if params.radius > 0 && best_cost > POOR * params.side * params.side {
        let centre = best;
        for (var down = -params.radius; down <= params.radius; down++) {
            for (var right = -params.radius; right <= params.radius; right++) {
                consider(corner, centre + vec2(right, down));
            }
        }
    }

    for (var taken = 0; taken < params.steps; taken++) {
        let centre = best;
        for (var near = 1; near <= 4; near++) {
            consider(corner, centre + around[near]);
        }
        if all(best == centre) {
            break;
        }
    }
    found[at.y * params.grid.x + at.x] = best;
}

fn fraction(before: i32, middle: i32, after: i32) -> i32 {
    let slope = max(before, after) - middle;
    if slope <= 0 {
        return 0;
    }
    let twice_drop = min(abs(before - after), 2 * middle);
    return sign(before - after) * min((twice_drop * SUBPIXELS + slope) / (2 * slope), SUBPIXELS / 2 - 1);
}

fn quarters(moved: i32, still: i32) -> i32 {
    return dot(vec4<i32>(vec4(4 * moved) <= vec4(4, 5, 6, 7) * still), vec4(1));
}

fn evidence(moved: i32, still: i32) -> i32 {
    return dot(vec4<i32>(vec4(8 * moved) < vec4(4, 5, 6, 7) * still), vec4(1));
}

@compute @workgroup_size(8, 8)
fn assess(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(id.xy);
    if any(at >= params.grid) {
        return;
    }
    let index = at.y * params.grid.x + at.x;
    let whole = guesses[index];
    let corner = at * BLOCK;
    let residual = difference(corner, BLOCK, whole);
    var vector = whole * SUBPIXELS;
    var contrast = 0;
    for (var axis = 0; axis < 2; axis++) {
        let unit = vec2(1 - axis, axis);
        contrast += difference(corner, BLOCK, whole + CONTRAST_OFFSET * unit);
        let before = difference(corner, BLOCK, whole - unit);
        vector += unit * fraction(before, residual, difference(corner, BLOCK, whole + unit));
    }
    contrast /= 2;

    let confidence = min(FULL * max(3 * contrast - 4 * residual, 0) / max(contrast, 1), FULL);
    let trust = select(confidence, FULL, residual == 0);
    var shares = array<u32, 16>();
    if trust > 0 && any(abs(whole) > vec2(1)) {
        let rest = difference(corner, BLOCK, vec2(0));
        let noise = select(NOISE, 0, residual == 0);
        let most = select(4 * contrast / LEAST_CONTRAST, 4, residual == 0);
        let of_block = evidence(residual + PATCHES * noise, rest);
        for (var part = 0; part < 64; part++) {
            let place = corner - BLOCK / 2 + vec2(part % 8, part / 8) * PATCH;
            let moved = difference(place, PATCH, whole);
            let still = difference(place, PATCH, vec2(0));
            let shown = max(min(evidence(moved + noise, still), of_block), evidence(CLEAR * (moved + noise), still));
            let share = (trust * quarters(moved, still) / 4) | (min(shown, most) << EVIDENCE_SHIFT);
            shares[part / 4] |= u32(share) << u32(part % 4 * 8);
        }
    }
    blocks[index] = Block(vector, u32(confidence), u32(contrast), shares);
}
