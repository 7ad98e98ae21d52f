// Each block's sub-pixel offset, confidence and motion mask. src/motion/assess.rs explains them and the constants. With
// two reference frames, as in src/motion/sides.rs, each SAD is the smaller of the two.
//
// A workgroup takes one block. Its invocations divide up the rows of the block's SADs, and each takes one patch of the
// mask.

// import compare

struct AssessParams {
    size: vec2<i32>,
    grid: vec2<i32>,
    // For each side, -1 if it is the frame before, and 1 if it is the frame after.
    signs: vec2<i32>,
    sides: i32,
    // 1 if the vectors are integers that need sub-pixel refinement. Otherwise they are in SUBPIXELS.
    finds_fractions: i32,
}

struct Block {
    vector: vec2<i32>,
    confidence: u32,
    contrast: u32,
    // 8 × 8 bytes: a weight in Q4, and the significance from SIGNIFICANCE_SHIFT up.
    mask: array<u32, 16>,
}

const PATCH = 4;
const SUBPIXELS = 16;
const FULL = 16;
const PATCHES = 16;
const NOISE = 8;
const DECISIVE = 3;
const LEAST_CONTRAST = 512;
const SIGNIFICANCE_SHIFT = 5u;
// The first of the three pictures in which blocks are compared, and of those for patches.
const FOR_BLOCKS = 0;
const FOR_PATCHES = 3;

@group(0) @binding(0) var<uniform> params: AssessParams;
@group(0) @binding(1) var<storage> frame: array<u32>;
@group(0) @binding(2) var<storage> first_side: array<u32>;
@group(0) @binding(3) var<storage> last_side: array<u32>;
@group(0) @binding(4) var<storage> frame_luma: array<u32>;
@group(0) @binding(5) var<storage> first_side_luma: array<u32>;
@group(0) @binding(6) var<storage> last_side_luma: array<u32>;
// The vectors of all blocks, for one side after the other.
@group(0) @binding(7) var<storage> vectors: array<vec2<i32>>;
@group(0) @binding(8) var<storage, read_write> blocks: array<Block>;

// The offsets from the vector at which SADs are taken: none, two for the contrast, and four for the sub-pixel fit.
var<private> offsets = array(
    vec2(0, 0), vec2(CONTRAST_OFFSET, 0), vec2(0, CONTRAST_OFFSET), vec2(-1, 0), vec2(1, 0), vec2(0, -1), vec2(0, 1),
);
// The block's vector in whole pixels: as measured on each side, and their mean.
var<private> own: array<vec2<i32>, 2>;
var<private> whole: vec2<i32>;

// The SAD for each side and offset, and the block's SAD with the zero vector.
var<workgroup> sums: array<array<atomic<i32>, 7>, 2>;
var<workgroup> zero_sad: atomic<i32>;
var<workgroup> mask: array<atomic<u32>, 16>;

fn word_of(picture: i32, at: u32) -> u32 {
    switch picture {
        case 0: { return frame[at]; }
        case 1: { return first_side[at]; }
        case 2: { return last_side[at]; }
        case 3: { return frame_luma[at]; }
        case 4: { return first_side_luma[at]; }
        default: { return last_side_luma[at]; }
    }
}

fn rounded(vector: vec2<i32>) -> vec2<i32> {
    return sign(vector) * ((abs(vector) + SUBPIXELS / 2) / SUBPIXELS);
}

// The SAD of a row against one side, with that side's own vector in place of the mean.
fn side_sad(first: i32, side: i32, left: vec2<i32>, length: i32, vector: vec2<i32>) -> i32 {
    let correction = select(own[side] - whole, vec2(0), all(vector == vec2(0)) || all(own[side] == vec2(0)));
    return row_sad(vec2(first, first + 1 + side), left, length, params.signs[side] * (vector + correction));
}

fn patch_sad(corner: vec2<i32>, vector: vec2<i32>) -> i32 {
    var least = 0x7fffffff;
    for (var side = 0; side < params.sides; side++) {
        var sum = 0;
        for (var y = 0; y < PATCH; y++) {
            sum += side_sad(FOR_PATCHES, side, corner + vec2(0, y), PATCH, vector);
        }
        least = min(least, sum);
    }
    return least;
}

fn sum_at(offset: i32) -> i32 {
    return min(atomicLoad(&sums[0][offset]), atomicLoad(&sums[params.sides - 1][offset]));
}

fn fraction(before: i32, middle: i32, after: i32) -> i32 {
    let slope = max(before, after) - middle;
    if slope <= 0 {
        return 0;
    }
    let twice_drop = min(abs(before - after), 2 * middle);
    return sign(before - after) * min((twice_drop * SUBPIXELS + slope) / (2 * slope), SUBPIXELS / 2 - 1);
}

fn patch_weight(moved: i32, still: i32) -> i32 {
    return dot(vec4<i32>(vec4(4 * moved) <= vec4(4, 5, 6, 7) * still), vec4(1));
}

fn significance(moved: i32, still: i32) -> i32 {
    return dot(vec4<i32>(vec4(8 * moved) < vec4(4, 5, 6, 7) * still), vec4(1));
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) invocation: u32) {
    let index = i32(group.y) * params.grid.x + i32(group.x);
    let corner = vec2<i32>(group.xy) * BLOCK;
    let finds_fractions = params.finds_fractions == 1;
    let unit = select(1, SUBPIXELS, finds_fractions);
    let first = unit * vectors[index];
    let last = unit * vectors[index + (params.sides - 1) * params.grid.x * params.grid.y];
    let mean = sign(first + last) * (abs(first + last) / 2);
    own = array(rounded(first), rounded(last));
    whole = rounded(mean);
    let blurs = any(abs(mean) >= vec2(select(SUBPIXELS / 4, 2 * SUBPIXELS, finds_fractions)));

    for (var side = 0; side < params.sides; side++) {
        for (var row = i32(invocation); row < select(3, 7, finds_fractions) * BLOCK; row += INVOCATIONS) {
            let left = corner + vec2(0, row % BLOCK);
            atomicAdd(&sums[side][row / BLOCK], side_sad(FOR_BLOCKS, side, left, BLOCK, whole + offsets[row / BLOCK]));
        }
    }
    var moved = 0;
    var still = 0;
    if blurs {
        let place = vec2(i32(invocation % 8u), i32(invocation / 8u)) * PATCH - BLOCK / 2;
        moved = patch_sad(corner + place, whole);
        still = patch_sad(corner + place, vec2(0));
        if all(place >= vec2(0)) && all(place < vec2(BLOCK)) {
            atomicAdd(&zero_sad, still);
        }
    }
    workgroupBarrier();
    let residual = sum_at(0);
    let contrast = (sum_at(1) + sum_at(2)) / 2;
    let confidence = min(FULL * max(3 * contrast - 4 * residual, 0) / max(contrast, 1), FULL);
    let trust = select(confidence, FULL, residual == 0);
    if trust > 0 && blurs {
        let noise = select(NOISE, 0, residual == 0);
        let most = select(4 * contrast / LEAST_CONTRAST, 4, residual == 0);
        let of_block = significance(residual + PATCHES * noise, atomicLoad(&zero_sad));
        let decisive = significance(DECISIVE * (moved + noise), still);
        let shown = max(min(significance(moved + noise, still), of_block), decisive);
        let weight = (trust * patch_weight(moved, still) / 4) | (min(shown, most) << SIGNIFICANCE_SHIFT);
        atomicOr(&mask[invocation / 4u], u32(weight) << (invocation % 4u * 8u));
    }
    workgroupBarrier();
    if invocation < 16u {
        blocks[index].mask[invocation] = atomicLoad(&mask[invocation]);
    }
    if invocation == 0u {
        let fractions = vec2(fraction(sum_at(3), residual, sum_at(4)), fraction(sum_at(5), residual, sum_at(6)));
        blocks[index].vector = mean + params.finds_fractions * fractions;
        blocks[index].confidence = u32(confidence);
        blocks[index].contrast = u32(contrast);
    }
}
