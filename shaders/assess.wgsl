// Each block's velocity and motion mask, for the filters. src/motion/assess.rs, background.rs and mask.rs explain them.

// import luma
// import vectors

struct AssessParams {
    size: vec2<i32>,
    grid: vec2<i32>,
    // The frame's side of the flows to its first neighbour, and to its last. They are equal if it has only one.
    sides: vec2<i32>,
    // In Q4.
    main: vec2<i32>,
    slowest: i32,
    // For `scale`, in Q16.
    part: i32,
}

struct Census {
    // A bit for each area in which the main vector shows.
    areas: atomic<u32>,
    // The blocks that clearly move, by their whole vector.
    counts: array<array<atomic<u32>, SIDE>, SIDE>,
}

const PATCHES = 16;
const NOISE = 8;
const DECISIVE = 3;
const SIGNIFICANCE_SHIFT = 5u;
const AREAS = 4;
const LARGE = 5;
const REACH = 40;
const SIDE = 2 * REACH + 1;

@group(0) @binding(0) var<uniform> params: AssessParams;
@group(0) @binding(1) var<storage, read_write> blocks: array<Block>;
@group(0) @binding(2) var<storage> first_flows: Flows;
@group(0) @binding(3) var<storage> last_flows: Flows;
@group(0) @binding(4) var<storage, read_write> census: Census;
@group(0) @binding(5) var<storage> frame: array<u32>;
@group(0) @binding(6) var<storage> first_neighbour: array<u32>;
@group(0) @binding(7) var<storage> last_neighbour: array<u32>;
// For `exclude`: the census once it is complete.
@group(0) @binding(2) var<storage> counted: array<u32>;

// The block's SAD with the zero vector.
var<workgroup> zero_sad: atomic<i32>;
// Until `exclude`, each byte has the patch's significance from SIGNIFICANCE_SHIFT up.
var<workgroup> mask: array<atomic<u32>, 16>;

// The smaller of a patch's SADs against the two neighbours, each with its own vector.
fn patch_sad(window: vec2<i32>, place: vec2<u32>, first: vec2<i32>, last: vec2<i32>) -> i32 {
    let directions = 1 - 2 * params.sides;
    let stride = luma_stride(params.size);
    var at = place.y * stride + place.x + vec3(
        luma_window(params.size, PLAIN, window),
        luma_window(params.size, PLAIN, window + directions.x * first),
        luma_window(params.size, PLAIN, window + directions.y * last),
    );
    var sums = vec2(0u);
    for (var y = 0; y < PATCH; y++) {
        let words = at / 4u;
        sums.x += sad_of_four(frame[words.x], four_bytes(first_neighbour[words.y], first_neighbour[words.y + 1u], at.y));
        sums.y += sad_of_four(frame[words.x], four_bytes(last_neighbour[words.z], last_neighbour[words.z + 1u], at.z));
        at += stride;
    }
    return i32(min(sums.x, sums.y));
}

fn patch_weight(moved: i32, still: i32) -> i32 {
    return dot(vec4<i32>(vec4(4 * moved) <= vec4(4, 5, 6, 7) * still), vec4(1));
}

fn significance(moved: i32, still: i32) -> i32 {
    return dot(vec4<i32>(vec4(8 * moved) < vec4(4, 5, 6, 7) * still), vec4(1));
}

fn trust_of(residual: u32, contrast: u32) -> u32 {
    return select(confidence_of(residual, contrast), FULL_WEIGHT, residual == 0u);
}

fn bin_of(vector: vec2<i32>) -> vec2<i32> {
    return clamp(rounded(vector, SUBPIXELS), vec2(1 - REACH), vec2(REACH - 1)) + REACH;
}

// A workgroup takes one block, and each invocation one patch of its mask.
@compute @workgroup_size(8, 8)
fn assess(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(local_invocation_id) own: vec3<u32>,
    @builtin(local_invocation_index) invocation: u32,
) {
    let at = vec2<i32>(group.xy);
    let first = first_flows.matches[index_of(params.grid, params.sides.x, at)];
    let last = last_flows.matches[index_of(params.grid, params.sides.y, at)];
    let vectors = array(rounded(first.vector, FINE / SUBPIXELS), rounded(last.vector, FINE / SUBPIXELS));
    let vector = sign(vectors[0] + vectors[1]) * (abs(vectors[0] + vectors[1]) / 2);
    let wholes = array(rounded(vectors[0], SUBPIXELS), rounded(vectors[1], SUBPIXELS));
    let rests = vec2(all(wholes[0] == vec2(0)), all(wholes[1] == vec2(0)));
    let ignored = select(vec2(0u), vec2(0xffffffffu), rests & !rests.yx);
    let residual = min(first.residual | ignored.x, last.residual | ignored.y);
    let contrast = min(first.contrast | ignored.x, last.contrast | ignored.y);
    let trust = i32(trust_of(residual, contrast));
    let blurs = trust > 0 && any(abs(vector) >= vec2(params.slowest));

    var moved = 0;
    var still = 0;
    if blurs {
        let window = at * BLOCK - BLOCK / 2;
        let whole = rounded(vector, SUBPIXELS);
        moved = patch_sad(window, own.xy * PATCH, select(wholes[0], whole, rests.x), select(wholes[1], whole, rests.y));
        still = patch_sad(window, own.xy * PATCH, vec2(0), vec2(0));
        if all(own.xy >= vec2(2u)) && all(own.xy < vec2(6u)) {
            atomicAdd(&zero_sad, still);
        }
    }
    workgroupBarrier();
    if blurs {
        let noise = select(NOISE, 0, residual == 0u);
        let most = select(i32(4u * contrast / LEAST_CONTRAST), 4, residual == 0u);
        let of_block = significance(i32(residual) + PATCHES * noise, atomicLoad(&zero_sad));
        let decisive = significance(DECISIVE * (moved + noise), still);
        let shown = max(min(significance(moved + noise, still), of_block), decisive);
        let weight = (trust * patch_weight(moved, still) / 4) | (min(shown, most) << SIGNIFICANCE_SHIFT);
        atomicOr(&mask[invocation / 4u], u32(weight) << (invocation % 4u * 8u));
    }
    workgroupBarrier();
    let index = index_of(params.grid, 0, at);
    if invocation < 16u {
        blocks[index].mask[invocation] = atomicLoad(&mask[invocation]);
    }
    if invocation == 0u {
        blocks[index].vector = vector;
        blocks[index].confidence = confidence_of(residual, contrast);
        blocks[index].unused = 0u;
    }
    if invocation == 0u && is_confident(residual, contrast) {
        var weights = 0u;
        for (var word = 0; word < 16; word++) {
            weights |= atomicLoad(&mask[word]);
        }
        if (weights & 0xe0e0e0e0u) != 0u {
            atomicAdd(&census.counts[bin_of(vector).y][bin_of(vector).x], 1u);
        }
        let area = 1u << u32(at.y * AREAS / params.grid.y * AREAS + at.x / ((params.grid.x + AREAS - 1) / AREAS));
        // Most blocks find the bit set, and need not contend for it.
        if agree(vector, params.main, SUBPIXELS) && (atomicLoad(&census.areas) & area) == 0u {
            atomicOr(&census.areas, area);
        }
    }
}

// An invocation takes one word of a block's mask.
@compute @workgroup_size(64)
fn exclude(@builtin(global_invocation_id) id: vec3<u32>) {
    if i32(id.x / 16u) >= params.grid.x {
        return;
    }
    let index = index_of(params.grid, 0, vec2<i32>(vec2(id.x / 16u, id.y)));
    let vector = blocks[index].vector;
    var alike = 0u;
    for (var which = 0; which < 9; which++) {
        alike += counted[1 + dot(bin_of(vector) + vec2(which % 3, which / 3) - 1, vec2(1, SIDE))];
    }
    let pans = 2u * countOneBits(counted[0]) > AREAS * AREAS && agree(vector, params.main, SUBPIXELS);
    let moves = pans || i32(alike) * LARGE >= params.grid.x * params.grid.y;
    let bytes = pixels_of(blocks[index].mask[id.x % 16u]);
    let weights = bytes % (1 << SIGNIFICANCE_SHIFT) * max(bytes >> vec4(SIGNIFICANCE_SHIFT), vec4(select(0, 4, moves))) / 4;
    blocks[index].mask[id.x % 16u] = u32(dot(weights, vec4(1, 1 << 8u, 1 << 16u, 1 << 24u)));
}

// The blocks of an interpolated picture. An invocation takes one word of a block's mask.
@compute @workgroup_size(64)
fn scale(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(vec2(id.x / 16u, id.y));
    if at.x >= params.grid.x {
        return;
    }
    let found = first_flows.matches[index_of(params.grid, params.sides.x, at)];
    let magnitude = min(abs(found.vector), vec2(1 << 22u));
    let product = (magnitude >> vec2(8u)) * params.part + (((magnitude & vec2(0xff)) * params.part) >> vec2(8u));
    let vector = sign(found.vector) * ((product + 512) >> vec2(10u));
    let is_idle = first_flows.cut != 0u || agree(vector, vec2(0), SUBPIXELS);
    let index = index_of(params.grid, 0, at);
    blocks[index].mask[id.x % 16u] = select(trust_of(found.residual, found.contrast), 0u, is_idle) * 0x01010101u;
    if id.x % 16u == 0u {
        blocks[index].vector = vector;
        blocks[index].confidence = confidence_of(found.residual, found.contrast);
        blocks[index].unused = 0u;
    }
}
