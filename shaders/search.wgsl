// Predictive block matching. src/motion/search.rs explains it and its constants.
//
// A workgroup takes one block, and searches in rounds. The invocations divide up the rows of all candidates of a round,
// accumulate each candidate's SAD, and then reduce to the lowest cost.

// import compare

struct Params {
    // Of the level, in pixels.
    size: vec2<i32>,
    grid: vec2<i32>,
    prior_grid: vec2<i32>,
    side: i32,
    scale: i32,
    radius: i32,
    steps: i32,
}

const MOST_DISTANCE = 4;
const POOR = 4;
// The rounds: the predictors, the full search around the best of them, and then the steps of the diamond search.
const PREDICTORS = 0;
const SQUARE = 1;
const MOST_ROUNDS = 5;
// The widest full search has a range of ±7.
const MOST_TRIED = 225;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> first: array<u32>;
@group(0) @binding(2) var<storage> second: array<u32>;
@group(0) @binding(3) var<storage> predictors: array<vec2<i32>>;
@group(0) @binding(4) var<storage, read_write> found: array<vec2<i32>>;

// The block itself, its near neighbours, and its far ones.
var<private> around = array(
    vec2(0, 0), vec2(-1, 0), vec2(1, 0), vec2(0, -1), vec2(0, 1), vec2(-2, -2), vec2(2, -2), vec2(-2, 2), vec2(2, 2),
);
// Their predictors. A pass with a diamond search has zero vectors in place of the far ones.
var<private> candidates: array<vec2<i32>, 9>;
var<private> best: vec2<i32>;
var<private> best_cost: i32;

// The SAD of each candidate of a round.
var<workgroup> sums: array<atomic<i32>, MOST_TRIED>;
// For each round, ~(cost << 8 | candidate), so that the maximum is the first of the cheapest. 0 is none.
var<workgroup> winners: array<atomic<u32>, MOST_ROUNDS>;

fn word_of(picture: i32, at: u32) -> u32 {
    if picture == 0 {
        return first[at];
    }
    return second[at];
}

fn penalty(vector: vec2<i32>) -> i32 {
    var roughness = 0;
    for (var near = 1; near <= 4; near++) {
        let apart = abs(vector - candidates[near]);
        roughness += min(apart.x + apart.y, MOST_DISTANCE);
    }
    return roughness * params.side / 4;
}

// How many vectors a round tries.
fn count_of(turn: i32) -> i32 {
    let side = select(0, 2 * params.radius + 1, params.radius > 0 && best_cost > POOR * params.side * params.side);
    return select(select(4, side * side, turn == SQUARE), 9, turn == PREDICTORS);
}

fn tried(turn: i32, index: i32) -> vec2<i32> {
    if turn == PREDICTORS {
        return candidates[index];
    }
    if turn == SQUARE {
        let side = 2 * params.radius + 1;
        return best + vec2(index % side, index / side) - params.radius;
    }
    return best + around[1 + index];
}

@compute @workgroup_size(INVOCATIONS)
fn main(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) invocation: u32) {
    let at = vec2<i32>(group.xy);
    let coarser = u32(any(params.grid != params.prior_grid));
    for (var index = 0; index < select(5, 9, params.steps == 0); index++) {
        let place = clamp((at >> vec2(coarser)) + around[index], vec2(0), params.prior_grid - 1);
        candidates[index] = predictors[place.y * params.prior_grid.x + place.x] * params.scale;
    }
    best_cost = 0x7fffffff;
    for (var turn = 0; turn < select(2 + params.steps, 1, params.steps == 0); turn++) {
        let count = count_of(turn);
        for (var row = i32(invocation); row < count * params.side; row += INVOCATIONS) {
            let left = at * params.side + vec2(0, row % params.side);
            let vector = tried(turn, row / params.side);
            atomicAdd(&sums[row / params.side], row_sad(vec2(0, 1), left, params.side, vector));
        }
        workgroupBarrier();
        for (var index = i32(invocation); index < count; index += INVOCATIONS) {
            let cost = atomicExchange(&sums[index], 0) + penalty(tried(turn, index));
            atomicMax(&winners[turn], ~u32((cost << 8u) | index));
        }
        workgroupBarrier();
        let winner = ~atomicLoad(&winners[turn]);
        if count > 0 && i32(winner >> 8u) < best_cost {
            best = tried(turn, i32(winner & 0xffu));
            best_cost = i32(winner >> 8u);
        }
    }
    if invocation == 0u {
        found[at.y * params.grid.x + at.x] = best;
    }
}
