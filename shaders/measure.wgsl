// The SADs and Lucas–Kanade sums of each block's integer vector. src/motion/measure.rs explains them.
//
// A workgroup takes one block. It first chooses between the vector and the zero vector, and then measures its choice.

// import compare

struct MeasureParams {
    size: vec2<i32>,
    grid: vec2<i32>,
}

struct Measured {
    vector: array<i32, 2>,
    residual: i32,
    contrast: i32,
    moments: array<i32, 5>,
}

const NOISE = 128;
// The two pictures' high-pass filtered luma, and their plain luma.
const DETAIL = vec2(0, 1);
const LUMA = vec2(2, 3);

@group(0) @binding(0) var<uniform> params: MeasureParams;
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
@group(0) @binding(3) var<storage> first_luma: array<u32>;
@group(0) @binding(4) var<storage> second_luma: array<u32>;
@group(0) @binding(5) var<storage> found: array<vec2<i32>>;
@group(0) @binding(6) var<storage, read_write> measured: array<Measured>;

// The SADs of the detail with the zero vector and with the found one, and of the luma with the zero vector.
var<workgroup> sads: array<atomic<i32>, 3>;
var<workgroup> contrasts: atomic<i32>;
var<workgroup> moments: array<atomic<i32>, 5>;

fn word_of(picture: i32, at: u32) -> u32 {
    switch picture {
        case 0: { return first[at]; }
        case 1: { return second[at]; }
        case 2: { return first_luma[at]; }
        default: { return second_luma[at]; }
    }
}

fn both(at: vec2<i32>, vector: vec2<i32>) -> vec4<i32> {
    return four_pixels(DETAIL.x, at) + four_pixels(DETAIL.y, at + vector);
}

fn add_moments(at: vec2<i32>, vector: vec2<i32>) {
    let gx = both(at + vec2(1, 0), vector) - both(at - vec2(1, 0), vector);
    let gy = both(at + vec2(0, 1), vector) - both(at - vec2(0, 1), vector);
    let e = 4 * (four_pixels(DETAIL.x, at) - four_pixels(DETAIL.y, at + vector));
    var sums = array(dot(gx, gx), dot(gx, gy), dot(gy, gy), dot(gx, e), dot(gy, e));
    for (var which = 0; which < 5; which++) {
        atomicAdd(&moments[which], sums[which]);
    }
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) invocation: u32) {
    let index = i32(group.y) * params.grid.x + i32(group.x);
    let corner = vec2<i32>(group.xy) * BLOCK;
    // Each sum over the block has a team, with an invocation for each row.
    let team = i32(invocation) / BLOCK;
    let row = i32(invocation) % BLOCK;
    let left = corner + vec2(0, row);
    if team < 3 {
        let vector = select(vec2(0), found[index], team == 1);
        atomicAdd(&sads[team], row_sad(select(DETAIL, LUMA, team == 2), left, BLOCK, vector));
    }
    workgroupBarrier();
    let still = atomicLoad(&sads[0]);
    let moved = atomicLoad(&sads[1]);
    let rests = still < moved + min(NOISE, moved + 1);
    let vector = select(found[index], vec2(0), rests);
    if team < 2 {
        atomicAdd(&contrasts, row_sad(DETAIL, left, BLOCK, vector + CONTRAST_OFFSET * vec2(1 - team, team)));
    } else {
        // The other two teams take the halves of every other row, four pixels each.
        add_moments(corner + vec2(8 * (team - 2) + 4 * (row % 2), row & ~1), vector);
    }
    workgroupBarrier();
    if invocation == 0u {
        let residual = select(moved, select(still, 0, atomicLoad(&sads[2]) == 0), rests);
        let contrast = atomicLoad(&contrasts) / 2;
        measured[index].vector = array(vector.x, vector.y);
        measured[index].residual = residual;
        measured[index].contrast = contrast;
        for (var which = 0; which < 5; which++) {
            measured[index].moments[which] = select(atomicLoad(&moments[which]), 0, residual == 0 && contrast > 0);
        }
    }
}
