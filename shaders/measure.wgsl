// The SADs and Lucas–Kanade sums of each block's integer vector. src/motion/measure.rs explains them.
//
// A workgroup takes one block. It first chooses among the found, the offered and the zero vector, and then measures its
// choice. Each sum has a team, with an invocation for each row.

// import compare

const LEAST_SMOOTHNESS = 4096u;
const LEAST_SCALED_SMOOTHNESS = 8;
// The sums: with the zero vector, with the found one, and with the zero vector in plain luma. Then come those around the
// offered vector, the two of the contrast, and the residual and the contrast with the frames swapped.
const STILL = 0;
const MOVED = 1;
const PLAIN_STILL = 2;
const OFFERED = 3;
const CONTRAST = 8;
const SWAPPED = 10;

@group(0) @binding(3) var<storage> offers: array<Probe>;
// The search's vectors in whole pixels, which are replaced by the chosen ones as `refine` takes them.
@group(0) @binding(4) var<storage, read_write> vectors: array<vec2<i32>>;
@group(0) @binding(5) var<storage, read_write> measured: array<Measured>;

var<workgroup> sums: array<atomic<u32>, SWAPPED + 3>;
var<workgroup> moments: array<atomic<i32>, 5>;

fn four_at(picture: i32, at: u32) -> vec4<i32> {
    return pixels_of(four_bytes(word_at(picture, at / 4u), word_at(picture, at / 4u + 1u), at));
}

// `at` is the same pixel's byte offset in the block's own picture, and in the other.
fn both(side: i32, at: vec2<u32>) -> vec4<i32> {
    return four_at(side, at.x) + four_at(1 - side, at.y);
}

fn add_moments(side: i32, at: vec2<u32>) {
    let stride = luma_stride(params.size);
    let gx = both(side, at + 1u) - both(side, at - 1u);
    let gy = both(side, at + stride) - both(side, at - stride);
    let e = 4 * (four_at(side, at.x) - four_at(1 - side, at.y));
    atomicAdd(&moments[0], dot(gx, gx));
    atomicAdd(&moments[1], dot(gx, gy));
    atomicAdd(&moments[2], dot(gy, gy));
    atomicAdd(&moments[3], dot(gx, e));
    atomicAdd(&moments[4], dot(gy, e));
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) invocation: u32) {
    let side = params.sides.x + i32(group.z);
    let index = index_of(params.grid, side, vec2<i32>(group.xy));
    let offer = offers[index_of(areas(), side, vec2<i32>(group.xy) / AREA)];
    let corner = vec2<i32>(group.xy) * BLOCK;
    let team = i32(invocation) / BLOCK;
    let row = i32(invocation) % BLOCK;
    let own = row_at(side, row_start(DETAIL, corner, row));
    var vector = vectors[index];
    if team == PLAIN_STILL {
        add_sad(team, row_at(side, row_start(PLAIN, corner, row)), 1 - side, row_start(PLAIN, corner, row));
    } else if team <= MOVED {
        add_sad(team, own, 1 - side, row_start(DETAIL, corner + team * vector, row));
    }
    for (var which = team; which < select(0, 5, offer.kind == ALIASED); which += INVOCATIONS / BLOCK) {
        add_sad(OFFERED + which, own, 1 - side, row_start(DETAIL, corner + around_short(offer.short, which), row));
    }
    workgroupBarrier();
    var still = sum_of(STILL);
    var residual = sum_of(MOVED);
    if offer.kind == ALIASED && fits_as_well(offer.short, vector, residual, OFFERED) {
        vector = offer.short;
        residual = sum_of(OFFERED + 4);
    }
    if still < residual + min(NOISE, residual + 1u) {
        still = select(still, 0u, sum_of(PLAIN_STILL) == 0u);
        vector = vec2(0);
        residual = still;
    }

    let moves = 2u * residual + NOISE < still;
    if team < 2 {
        add_sad(CONTRAST + team, own, 1 - side, row_start(DETAIL, corner + vector + contrast_offset(1 + team), row));
    } else {
        // The other two teams take the halves of every other row, four pixels each. The windows have a border.
        let windows = vec2(row_start(DETAIL, corner - 1, 1 + (row & ~1)), row_start(DETAIL, corner + vector - 1, 1 + (row & ~1)));
        add_moments(side, windows + u32(1 + 8 * (team - 2) + 4 * (row & 1)));
    }
    if moves && team < 3 {
        let other = row_at(1 - side, row_start(DETAIL, corner, row));
        add_sad(SWAPPED + team, other, side, row_start(DETAIL, corner + vector + contrast_offset(team), row));
    }
    storageBarrier();
    workgroupBarrier();
    if invocation != 0u {
        return;
    }

    let contrast = (sum_of(CONTRAST) + sum_of(CONTRAST + 1)) / 2u;
    let back = sum_of(SWAPPED);
    let back_contrast = (sum_of(SWAPPED + 1) + sum_of(SWAPPED + 2)) / 2u;
    let is_reversible = 4u * back <= 3u * residual + still && 8u * back_contrast + residual + NOISE >= 8u * back + contrast;
    let kind = select(0u, select(MOVING, REVERSIBLE, is_reversible), moves);
    let direction = 1 - 2 * side;
    var result = Measured(direction * FINE * vector, residual, contrast, still, kind, array(0, 0, 0, 0, 0), 0);
    if residual > 0u || contrast == 0u {
        let matrix = vec3(atomicLoad(&moments[0]), atomicLoad(&moments[1]), atomicLoad(&moments[2]));
        let smoothness = LEAST_SMOOTHNESS + ((residual * residual) >> 8u) * 12u / 5u;
        let shift = firstLeadingBit(max(u32(matrix.x + matrix.z), 4u * smoothness)) + 1u - EQUATION_BITS;
        let errors = ((direction * vec2(atomicLoad(&moments[3]), atomicLoad(&moments[4])) * (FINE / 4)) >> vec2(shift)) * 4;
        result.moments = array(matrix.x >> shift, matrix.y >> shift, matrix.z >> shift, errors.x, errors.y);
        result.smoothness = max(i32(smoothness >> shift), LEAST_SCALED_SMOOTHNESS);
    }
    measured[index] = result;
    vectors[index] = result.vector;
}
