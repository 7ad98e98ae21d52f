// Finds the pixels of subtitles and logos: `Overlay::find` in src/interpolate/overlay.rs, which explains the constants.

// import luma

struct Findings {
    differs: u32,
    has_overlay: atomic<u32>,
}

const BLOCK = 16;
const STILL = 1;
const OUTLIER = 32;
const LEAST_OUTLIERS = 8u;
const SURROUNDINGS = 3;
const SIDE = 2 * SURROUNDINGS + 1;
const SPREAD = 2;

@group(0) @binding(0) var<uniform> size: vec2<i32>;
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
// For each block, whether it holds an overlay.
@group(0) @binding(3) var<storage, read_write> holds: array<u32>;
@group(0) @binding(4) var<storage> flows: Flows;
@group(0) @binding(5) var<storage, read_write> findings: Findings;
// For each row of pixels and each block, a bit for each pixel of the overlay, the leftmost lowest.
@group(0) @binding(6) var<storage, read_write> mask: array<u32>;

// The vectors of the surrounding blocks, row by row.
var<workgroup> around: array<vec2<i32>, SIDE * SIDE>;
var<workgroup> median: array<i32, 2>;
var<workgroup> outliers: array<atomic<u32>, 2>;

fn grid() -> vec2<i32> {
    return (size + BLOCK - 1) / BLOCK;
}

fn index_of(block: vec2<i32>) -> i32 {
    return dot(clamp(block, vec2(0), grid() - 1), vec2(1, grid().x));
}

// Four pixels of each frame, `within` the window at `corner`.
fn pixels_at(corner: vec2<i32>, within: vec2<u32>) -> array<vec4<i32>, 2> {
    let at = luma_window(size, PLAIN, corner) + within.y * luma_stride(size) + within.x;
    return array(
        pixels_of(four_bytes(first[at / 4u], first[at / 4u + 1u], at)),
        pixels_of(four_bytes(second[at / 4u], second[at / 4u + 1u], at)),
    );
}

fn moves(vector: vec2<i32>) -> bool {
    return any(abs(vector) >= vec2(FINE));
}

// How many of an invocation's four pixels are still, and mispredicted by `vector` both ways.
fn outliers_of(corner: vec2<i32>, own: u32, vector: vec2<i32>) -> u32 {
    let within = vec2(own % 4u * 4u, own / 4u);
    let way = (vector + sign(vector) * (FINE / 2)) / FINE;
    let here = pixels_at(corner, within);
    let error = min(abs(here[0] - pixels_at(corner + way, within)[1]), abs(here[1] - pixels_at(corner - way, within)[0]));
    return dot(vec4<u32>((abs(here[0] - here[1]) <= vec4(STILL)) & (error > vec4(OUTLIER))), vec4(1u));
}

// A workgroup takes a block.
@compute @workgroup_size(64)
fn find(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) own: u32) {
    let block = vec2<i32>(group.xy);
    let found = flows.matches[index_of(block)];
    let nth = i32(own);
    if own == 0u {
        holds[index_of(block)] = 0u;
    }
    if moves(found.vector) && found.residual < u32(BLOCK * BLOCK) {
        return;
    }
    if nth < SIDE * SIDE {
        around[nth] = flows.matches[index_of(block + vec2(nth % SIDE, nth / SIDE) - SURROUNDINGS)].vector;
    }
    workgroupBarrier();

    var near = found.vector;
    for (var at = 0; at < 9 && !moves(near); at++) {
        near = around[(SURROUNDINGS - 1 + at / 3) * SIDE + SURROUNDINGS - 1 + at % 3];
    }
    if moves(near) {
        atomicAdd(&outliers[0], outliers_of(block * BLOCK, own, near));
    }
    if workgroupUniformLoad(&outliers[0]) < LEAST_OUTLIERS {
        return;
    }

    // Each invocation ranks one vector among those that move.
    let vector = around[min(nth, SIDE * SIDE - 1)];
    var count = 0;
    var rank = vec2(0);
    for (var at = 0; at < SIDE * SIDE; at++) {
        if moves(around[at]) {
            count++;
            rank += vec2<i32>(around[at] < vector + i32(at < nth));
        }
    }
    for (var axis = 0; axis < 2; axis++) {
        if nth < SIDE * SIDE && moves(vector) && rank[axis] == count / 2 {
            median[axis] = vector[axis];
        }
    }
    workgroupBarrier();
    atomicAdd(&outliers[1], outliers_of(block * BLOCK, own, vec2(median[0], median[1])));
    workgroupBarrier();
    if own == 0u && 2 * count > SIDE * SIDE && atomicLoad(&outliers[1]) >= LEAST_OUTLIERS {
        holds[index_of(block)] = 1u;
        atomicStore(&findings.has_overlay, 1u);
    }
}

// A bit for each still pixel of a block's row, and of the pixels on either side of it.
fn still_bits(left: vec2<i32>) -> u32 {
    var bits = 0u;
    for (var x = 0u; x < 20u; x += 4u) {
        let pixels = pixels_at(left - vec2(1, 0), vec2(x, 0u));
        bits |= dot(vec4<u32>(abs(pixels[0] - pixels[1]) <= vec4(STILL)), vec4(1u, 2u, 4u, 8u)) << x;
    }
    return bits;
}

// An invocation takes a row of a block.
@compute @workgroup_size(16, 16)
fn mark(@builtin(global_invocation_id) id: vec3<u32>) {
    let left = vec2<i32>(id.xy) * vec2(BLOCK, 1);
    if any(left >= size) {
        return;
    }
    var is_near = 0u;
    for (var down = -SPREAD; down <= SPREAD; down++) {
        for (var right = -SPREAD; right <= SPREAD; right++) {
            is_near |= holds[index_of(left / BLOCK + vec2(right, down))];
        }
    }
    var bits = 0u;
    if is_near != 0u {
        let own = still_bits(left);
        let beside = still_bits(left - vec2(0, 1)) | still_bits(left + vec2(0, 1));
        bits = (own & (beside | ((own | beside) << 1u) | ((own | beside) >> 1u))) >> 1u;
    }
    mask[left.y * grid().x + i32(id.x)] = extractBits(bits, 0u, u32(min(size.x - left.x, BLOCK)));
}
