// Cuts, the main vector, and patterns that reverse their contrast. src/motion/verdict.rs explains them.

// import luma
// import matching

const JUDGES = 256;
const CUT_TENTHS = 3u;
const FEW = 16;
const LEAST_PATTERN = 4u;
const LEAST_LOCAL_PATTERN = 7u;
const PATTERN_REACH = 2;
// A part of a vector in Q4, plus BIAS, has two digits of DIGIT_BITS. A median is found digit by digit.
const BIAS = 4096;
const DIGIT_BITS = 7u;
const DIGITS = 128;

@group(0) @binding(1) var<storage> measured: array<Measured>;
@group(0) @binding(2) var<storage> vectors: array<vec2<i32>>;
@group(0) @binding(3) var<storage, read_write> flows: Flows;

// For each side, the blocks with contrast and the sum of their confidences.
var<workgroup> telling: array<array<atomic<u32>, 2>, 2>;
// The moving blocks, the reversible ones, those that vote on the main vector, and those that agree with the median.
var<workgroup> counts: array<atomic<u32>, 4>;
// For the high digit and the low, and for each axis.
var<workgroup> histograms: array<array<array<atomic<u32>, DIGITS>, 2>, 2>;
// For each axis, the digits of the median that are known, and its rank among the votes that have those.
var<workgroup> medians: array<u32, 2>;
var<workgroup> ranks: array<u32, 2>;

fn votes(index: i32) -> bool {
    return is_confident(measured[index].residual, measured[index].contrast) && measured[index].kind != REVERSIBLE;
}

fn vote_of(index: i32) -> vec2<u32> {
    return vec2<u32>(rounded(vectors[index], FINE / SUBPIXELS) + BIAS);
}

// One workgroup takes the whole picture.
@compute @workgroup_size(JUDGES)
fn judge(@builtin(local_invocation_index) invocation: u32) {
    let blocks = params.grid.x * params.grid.y;
    for (var side = params.sides.x; side < params.sides.y; side++) {
        var own = vec2(0u);
        for (var index = side * blocks + i32(invocation); index < (side + 1) * blocks; index += JUDGES) {
            let contrast = measured[index].contrast;
            own += u32(contrast >= LEAST_CONTRAST) * vec2(1u, confidence_of(measured[index].residual, contrast));
        }
        atomicAdd(&telling[side][0], own.x);
        atomicAdd(&telling[side][1], own.y);
    }

    let start = params.sides.x * blocks + i32(invocation);
    let end = (params.sides.x + 1) * blocks;
    var own = vec3(0u);
    for (var index = start; index < end; index += JUDGES) {
        own += vec3<u32>(vec3(measured[index].kind == MOVING, measured[index].kind == REVERSIBLE, votes(index)));
    }
    for (var which = 0; which < 3; which++) {
        atomicAdd(&counts[which], own[which]);
    }
    for (var digit = 0u; digit < 2u; digit++) {
        for (var index = start; index < end; index += JUDGES) {
            let vote = vote_of(index) >> vec2((1u - digit) * DIGIT_BITS);
            for (var axis = 0; axis < 2; axis++) {
                if votes(index) && vote[axis] >> DIGIT_BITS == medians[axis] {
                    atomicAdd(&histograms[digit][axis][vote[axis] % DIGITS], 1u);
                }
            }
        }
        workgroupBarrier();
        if invocation < 2u {
            var rank = select(ranks[invocation], atomicLoad(&counts[2]) / 2u, digit == 0u);
            var value = 0u;
            for (; value + 1u < DIGITS && rank >= atomicLoad(&histograms[digit][invocation][value]); value++) {
                rank -= atomicLoad(&histograms[digit][invocation][value]);
            }
            medians[invocation] = (medians[invocation] << DIGIT_BITS) + value;
            ranks[invocation] = rank;
        }
        workgroupBarrier();
    }
    let median = vec2<i32>(vec2(medians[0], medians[1]));
    var alike = 0u;
    for (var index = start; index < end; index += JUDGES) {
        alike += u32(votes(index) && agree(vec2<i32>(vote_of(index)), median, SUBPIXELS));
    }
    atomicAdd(&counts[3], alike);
    workgroupBarrier();

    if invocation == 0u {
        let voters = atomicLoad(&counts[2]);
        let is_shared = voters > u32(blocks / FEW) && atomicLoad(&counts[3]) > voters / 2u;
        let main = select(vec2(0), (median - BIAS) * (FINE / SUBPIXELS), is_shared);
        let flickers = atomicLoad(&counts[1]) >= max(LEAST_PATTERN, atomicLoad(&counts[0]));
        var cut = flickers;
        for (var side = 0; side < 2; side++) {
            cut |= 10u * atomicLoad(&telling[side][1]) < CUT_TENTHS * FULL_WEIGHT * atomicLoad(&telling[side][0]);
        }
        flows.main = select(main, vec2(0), cut);
        flows.cut = u32(cut);
        flows.flickers = u32(flickers);
    }
}

// An invocation takes one block.
@compute @workgroup_size(8, 8)
fn settle(@builtin(global_invocation_id) id: vec3<u32>) {
    let at = vec2<i32>(id.xy);
    let side = params.sides.x + i32(id.z);
    if any(at >= params.grid) {
        return;
    }
    var pattern = 0u;
    let last = min(at + PATTERN_REACH, params.grid - 1);
    for (var y = max(at.y - PATTERN_REACH, 0); y <= last.y; y++) {
        for (var x = max(at.x - PATTERN_REACH, 0); x <= last.x; x++) {
            pattern += u32(measured[index_of(params.grid, side, vec2(x, y))].kind == REVERSIBLE);
        }
    }
    let index = index_of(params.grid, side, at);
    let block = measured[index];
    let pans = !agree(flows.main, vec2(0), FINE) && agree(vectors[index], flows.main, FINE);
    let moves = pans || (block.kind == MOVING && is_confident(block.residual, block.contrast));
    let rests = flows.flickers != 0u || (pattern >= LEAST_LOCAL_PATTERN && !moves);
    flows.matches[index] = Match(select(vectors[index], vec2(0), rests), select(block.residual, block.still, rests), block.contrast);
}
